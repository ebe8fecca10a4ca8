"""Chosen runs, ready to leave: without their secrets, and with just the objects that they need."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from scicase.errors import NotFoundError, UsageError
from scicase.exchange.manifest import Manifest, Parts, SharedRun, files_of, parts_of_run, with_parts
from scicase.exchange.redact import Redactor
from scicase.formats import FIRST_FORMAT
from scicase.record import EMPTY
from scicase.store import codec, packs
from scicase.store.catalogue import RunRow, UnitRow
from scicase.store.pins import BLOB
from scicase.store.references import ALWAYS_RUN, ATTACHED, documents_of, roots_of
from scicase.store.stored_run import StoredRun, runs_of
from scicase.store.stored_unit import StoredUnit
from scicase.store.writer import Writer

SHARED_SCOPES = ("", ALWAYS_RUN, ATTACHED)
"""The scopes of those annotations of a sciunit that travel with it."""
LOCAL_SCOPES = ("origin", "reserved", "deposit", "pushed")
"""The scopes of those that are one store's own business."""


class Bundle:
    """It lasts as long as `writer`, which holds the redacted records and is never committed."""

    def __init__(
        self,
        writer: Writer,
        unit: StoredUnit,
        runs: Sequence[StoredRun],
        allowed: Sequence[bytes] | None,
        row: UnitRow | None = None,
    ) -> None:
        """With `allowed` None, nothing is withheld. `row` is the sciunit with fewer annotations."""
        row = row or unit.row()
        for run in runs:
            if run.head.status == "running":
                raise UsageError(f"{run.name} is still running.", "Wait, or choose other runs.")
            if not run.hold(writer):
                raise NotFoundError(f"{run.name} has just been removed.", "Choose other runs.")
        self.writer = writer
        self.redactor = Redactor(writer.reader(), allowed or ())
        self.warnings: list[str] = []
        self.format = FIRST_FORMAT  # The oldest that can express these runs.
        self._unit = unit
        self._withholds = allowed is not None
        notes = {k: v for k, v in row.annotations.items() if k.rpartition("=")[0] in SHARED_SCOPES}
        self._blobs = {digest for digest, _ in documents_of(row)}
        writer.pin((BLOB, digest) for digest in self._blobs)
        every = runs_of(self._unit)
        if self._withholds:
            for run in _with_ancestors(runs, every):
                self.redactor.study(parts_of_run(run))
        shared = tuple(self._shared(run, notes) for run in runs)
        chosen = {run.number for run in runs}
        absent = tuple((run.number, run.head.uuid) for run in every if run.number not in chosen)
        self.manifest = Manifest(row.name, row.uuid, tuple(notes.items()), shared, absent)

    def _shared(self, run: StoredRun, notes: Mapping[str, str]) -> SharedRun:
        head, parts = run.head, parts_of_run(run)
        if self._withholds:
            head, redacted = self.redactor.redacted(head, parts)
            texts = [*run.row.annotations.values(), *notes.values()]
            self.warnings += self.redactor.sightings(run.name, head, redacted, texts)
            if redacted != parts:
                head, parts = with_parts(head, redacted, self.writer), redacted
        self.format = max(self.format, codec.format_of((head, parts)))
        self.add(files_of(parts))
        self._blobs.update(digest for _, digest in roots_of(head))
        return SharedRun(run.number, head, tuple(run.row.annotations.items()))

    def add(self, digests: Iterable[str]) -> None:
        """More blobs that may leave. Before `objects` is asked for."""
        self._blobs.update(bytes.fromhex(digest) for digest in digests if digest != EMPTY)

    def stored(self, run: SharedRun) -> StoredRun:
        """One of the manifest's runs, with its records as they leave."""
        row = RunRow(run.number, run.head, dict(run.notes))
        return StoredRun(self._unit, row, self.writer.reader())

    def parts(self, run: SharedRun) -> Parts:
        return parts_of_run(self.stored(run))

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


def _with_ancestors(runs: Sequence[StoredRun], every: Sequence[StoredRun]) -> Iterator[StoredRun]:
    """A run may hold a copy of a secret that only its parent had by name."""
    left: dict[int | None, StoredRun] = {run.number: run for run in every}
    for run in runs:
        number: int | None = run.number
        while found := left.pop(number, None):
            yield found
            number = found.head.parent if found.head.is_repeat else None
