"""Some runs of a vault, for someone who may have them: those objects, and no others."""

import contextlib
import re
import threading
from collections import OrderedDict
from collections.abc import Iterator
from typing import NamedTuple

from scicase.control import meter_for
from scicase.errors import NotFoundError, UsageError
from scicase.exchange.archive import archive_blocks
from scicase.exchange.bundle import Bundle
from scicase.exchange.hub.batches import MOST_DIGESTS, batched, digests_in
from scicase.exchange.manifest import Manifest
from scicase.formats import FIRST_FORMAT, too_new
from scicase.hosting.vault import Vault, refusing
from scicase.store import codec
from scicase.store.references import documents_of
from scicase.store.stored_unit import StoredUnit

_MOST_REMEMBERED = 8
_remembered: OrderedDict[object, frozenset[bytes]] = OrderedDict()
_remembering = threading.Lock()


class Offer(NamedTuple):
    vault: Vault
    unit: str
    runs: frozenset[str]
    name: str  # With `origin`, what the receiver knows the sciunit by.
    origin: str
    has_notes: bool = True  # The sciunit's own, and its documents.

    def manifest(self) -> Manifest:
        with self._bundle() as bundle:
            return bundle.manifest

    def encoded(self, their_format: str | None) -> bytes:
        """The manifest, for a caller who has said so of the formats that it reads."""
        is_stated = their_format is not None and re.fullmatch("[0-9]{1,9}", their_format)
        readable = int(their_format or "") if is_stated else FIRST_FORMAT
        with self._bundle() as bundle:
            if bundle.format > readable:
                problem = too_new("That run", bundle.format, "your Scicase", readable)
                raise UsageError(problem, "Upgrade Scicase.")
            return codec.encode(bundle.manifest)

    def archive(self) -> Iterator[bytes]:
        with self._bundle() as bundle:
            yield from archive_blocks(bundle, meter_for())

    def batch(self, asked: bytes) -> bytes:
        """The first of those objects, as many as fit."""
        with refusing():
            wanted = digests_in(asked)[:MOST_DIGESTS]
        return b"".join(next(self._batches(wanted), ()))

    def objects(self, wanted: list[bytes]) -> Iterator[bytes]:
        for records in self._batches(wanted):
            yield from records

    def _batches(self, wanted: list[bytes]) -> Iterator[list[bytes]]:
        store = self.vault.store
        found = store.catalogue.locate_many(wanted) if self._digests().issuperset(wanted) else {}
        if found.keys() != set(wanted):
            raise NotFoundError("That object is no part of what was offered.", "Start again.")
        for batch in batched(found[digest] for digest in wanted):
            yield list(map(store.reader.record_of, batch))

    def _digests(self) -> frozenset[bytes]:
        documents = frozenset(documents_of(self.vault.unit(self.unit)))
        key = self.vault.store.layout.home, self.unit, self.runs, self.has_notes and documents
        with _remembering:
            if key in _remembered:
                return _remembered[key]
        with self._bundle() as bundle:
            digests = frozenset(bundle.objects)
            bundle.writer.commit(None, lambda: None)  # It may have cut a file's start off.
        with _remembering:
            _remembered[key] = digests
            while len(_remembered) > _MOST_REMEMBERED:
                _remembered.popitem(last=False)
        return digests

    @contextlib.contextmanager
    def _bundle(self) -> Iterator[Bundle]:
        store, unit = self.vault.store, self.vault.unit(self.unit)
        runs = list(self.vault.stored_runs(self.unit, self.runs))
        with store.writer() as writer:
            shown = unit if self.has_notes else unit._replace(annotations={})
            bundle = Bundle(writer, StoredUnit(store, unit), runs, None, shown)
            parents = {run.head.parent for run in runs}
            absent = (a for a in bundle.manifest.absent if self.has_notes or a[0] in parents)
            bundle.manifest = bundle.manifest._replace(
                name=self.name, uuid=self.origin, absent=tuple(absent)
            )
            yield bundle
