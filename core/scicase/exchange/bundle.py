"""Chosen runs, ready to leave: without their secrets, and with just the objects that they need."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from scicase.errors import NotFoundError, UsageError
from scicase.exchange.manifest import Manifest, Parts, SharedRun, files_of, load_parts, with_parts
from scicase.exchange.redact import Redactor
from scicase.formats import FIRST_FORMAT
from scicase.record import EMPTY
from scicase.recording.recorder import hold_run
from scicase.store import codec, packs
from scicase.store.catalogue import RunRow, UnitRow
from scicase.store.pins import BLOB
from scicase.store.reader import Reader
from scicase.store.references import ALWAYS_RUN, ATTACHED, documents_of, roots_of
from scicase.store.store import Store
from scicase.store.writer import Writer

SHARED_SCOPES = ("", ALWAYS_RUN, ATTACHED)
"""The scopes of those annotations of a sciunit that travel with it."""
LOCAL_SCOPES = ("origin", "reserved", "deposit", "pushed")
"""The scopes of those that are one store's own business."""


class Bundle:
    """It lasts as long as `writer`, which holds the redacted records and is never committed."""

    def __init__(
        self,
        store: Store,
        writer: Writer,
        unit: UnitRow,
        rows: Sequence[RunRow],
        allowed: Sequence[bytes] | None,
    ) -> None:
        """With `allowed` None, nothing is withheld."""
        for row in rows:
            if row.head.status == "running":
                raise UsageError(f"e{row.number} is still running.", "Wait, or choose other runs.")
            if not hold_run(store, writer, unit.uuid, row.number):
                raise NotFoundError(f"e{row.number} has just been removed.", "Choose other runs.")
        self.writer = writer
        self.redactor = Redactor(store.reader, allowed or ())
        self.warnings: list[str] = []
        self.format = FIRST_FORMAT  # The oldest that can express these runs.
        notes = {k: v for k, v in unit.annotations.items() if k.rpartition("=")[0] in SHARED_SCOPES}
        self._blobs = {digest for digest, _ in documents_of(unit)}
        writer.pin((BLOB, digest) for digest in self._blobs)
        for row in _with_ancestors(store, unit, rows) if allowed is not None else ():
            self.redactor.study(load_parts(store.reader, row.head))
        runs = [self._prepared(row, store.reader, notes, allowed is not None) for row in rows]
        chosen = {row.number for row in rows}
        absent = [(r.number, r.head.uuid) for r in store.runs(unit.uuid) if r.number not in chosen]
        self.manifest = Manifest(
            unit.name, unit.uuid, tuple(notes.items()), tuple(runs), tuple(absent)
        )

    def _prepared(
        self, row: RunRow, reader: Reader, notes: Mapping[str, str], withholds: bool
    ) -> SharedRun:
        head, parts = row.head, load_parts(reader, row.head)
        if withholds:
            head, redacted = self.redactor.redacted(head, parts)
            texts = [*row.annotations.values(), *notes.values()]
            self.warnings += self.redactor.sightings(f"e{row.number}", head, redacted, texts)
            head, parts = (
                head if redacted == parts else with_parts(head, redacted, self.writer),
                redacted,
            )
        self.format = max(self.format, codec.format_of((head, parts)))
        self.add(files_of(parts))
        self._blobs.update(digest for _, digest in roots_of(head))
        return SharedRun(row.number, head, tuple(row.annotations.items()))

    def add(self, digests: Iterable[str]) -> None:
        """More blobs that may leave. Before `objects` is asked for."""
        self._blobs.update(bytes.fromhex(digest) for digest in digests if digest != EMPTY)

    def parts(self, run: SharedRun) -> Parts:
        return load_parts(self.writer.reader(), run.head)

    @cached_property
    def objects(self) -> dict[bytes, packs.Location]:
        """Each comes after its parts."""
        reader = self.writer.reader()
        for location in self._located(self._blobs):
            if location.kind == packs.SLICE and not self._blobs.issuperset(
                reader.parts(location.digest)
            ):
                # Or the rest of the file that it is the start of would go out too.
                self.writer.put_stream(reader.stream(location.digest.hex()))
        reader, blobs = self.writer.reader(), self._located(self._blobs)
        chunks = {
            part
            for blob in blobs
            if blob.kind == packs.RECIPE
            for part in reader.parts(blob.digest)
        }
        ordered = sorted(
            {*blobs, *self._located(chunks)}, key=lambda found: (found.kind, found.digest)
        )
        return {location.digest: location for location in ordered}

    def _located(self, digests: set[bytes]) -> list[packs.Location]:
        found = self.writer.locate_many(list(digests))
        for digest in digests - found.keys():
            self.writer.reader().read(digest.hex())  # It says that the store is damaged.
        return list(found.values())


def _with_ancestors(store: Store, unit: UnitRow, rows: Sequence[RunRow]) -> Iterator[RunRow]:
    """A run may hold a copy of a secret that only its parent had by name."""
    left = {row.number: row for row in store.runs(unit.uuid)}
    for row in rows:
        number: int | None = row.number
        while number in left:
            yield (found := left.pop(number or 0))
            number = found.head.parent if found.head.is_repeat else None
