"""One account's store on a hub. Nothing is shared between two, so a digest is of use only to
whoever has the bytes."""

import contextlib
import os
from collections.abc import Collection, Iterable, Iterator
from functools import partial
from typing import Any

from scicase.api.run import Run, stored_run
from scicase.control import meter_for
from scicase.errors import NotFoundError, ScicaseError, UsageError
from scicase.exchange.bundle import SHARED_SCOPES
from scicase.exchange.hub.batches import LISTED, MOST_DIGESTS, records_in
from scicase.exchange.hub.facts import MOST_LISTED, facts_of
from scicase.exchange.importer.commit import admit, inspected
from scicase.exchange.importer.objects import ObjectImporter, Source
from scicase.exchange.importer.validate import decoded, validated_manifest
from scicase.exchange.limits import MalformedError, require
from scicase.exchange.manifest import Manifest
from scicase.formats import NewerDataError
from scicase.store import codec
from scicase.store.catalogue import UnitRow
from scicase.store.gc import collect
from scicase.store.locks import held
from scicase.store.store import Store
from scicase.store.stored_run import StoredRun
from scicase.store.stored_unit import StoredUnit
from scicase.text import size

_MOST_UNPACKED = 50  # Times the quota, for one batch. Holes cost no room, yet must be hashed.


class QuotaError(ScicaseError):
    def __init__(self, needed: int, used: int, quota: int) -> None:
        super().__init__(
            f"That needs {size(needed)} more on the hub, and {size(used)} of your quota of "
            f"{size(quota)} are in use.",
            "Remove a project there, push fewer runs, or ask its administrator for more room.",
        )


class LackingError(ScicaseError):
    def __init__(self) -> None:
        super().__init__("The hub lacks some of what that names.", "Upload its objects first.")


@contextlib.contextmanager
def refusing() -> Iterator[None]:
    try:
        yield
    except NewerDataError as error:
        remedy = "Ask the hub's administrator to upgrade Scicase. Nothing of it was kept."
        raise UsageError(error.problem, remedy) from None
    except MalformedError as error:
        remedy = "Send it again, with a Scicase as new as the hub's. Nothing of it was kept."
        raise UsageError(f"The hub refuses that: {error}.", remedy) from None


def manifest_in(body: bytes) -> Manifest:
    with refusing():
        manifest = validated_manifest(decoded(Manifest, body))
        require(manifest.runs, "it has no run")
        return manifest


def record_facts(run: Run) -> dict[str, Any]:
    stored = stored_run(run)
    return facts_of(stored) | {
        "kind": run.kind,
        "parent": run.parent,
        "verdict": run.verdict,
        "summary": run.summary,
        "author": run.author,
        "host": run.host,
        "warnings": list(run.warnings[:MOST_LISTED]),
        "has_files": bool(stored.container and stored.head.packed),
        "has_graph": bool(stored.trace.processes),
    }


class Vault:
    def __init__(self, folder: str, quota: int, used_elsewhere: int = 0) -> None:
        self.store = Store(folder)
        self._quota, self._used_elsewhere = quota, used_elsewhere

    @property
    def used(self) -> int:
        return sum(self.store.catalogue.packs().values()) + self._used_elsewhere

    def check_room(self, needed: int) -> None:
        if needed > 0 and needed + (used := self.used) > self._quota:
            raise QuotaError(needed, used, self._quota)

    def alone(self) -> contextlib.AbstractContextManager[None]:
        """For a change that the hub's database must follow."""
        return self._lock("change")

    def _lock(self, name: str) -> contextlib.AbstractContextManager[None]:
        return held(os.path.join(self.store.layout.home, f"{name}.lock"), alone=True)

    def missing(self, listed: bytes) -> bytes:
        with refusing():
            require(len(listed) % LISTED.size == 0, "it is cut short")
            require(len(listed) <= MOST_DIGESTS * LISTED.size, "it asks about too many at once")
        kinds = dict(LISTED.iter_unpack(listed))
        found = self.store.catalogue.locate_many(list(kinds))
        return b"".join(d for d, kind in kinds.items() if d not in found or found[d].kind > kind)

    def take(self, batch: bytes) -> None:
        """All of it or none."""
        self.check_room(len(batch))
        with refusing(), self.store.writer() as writer:
            importer = ObjectImporter(writer, may_use_store=True)
            for record in records_in(batch):
                importer.add(record)
            if importer.lacking():
                raise LackingError
            most = self._quota * _MOST_UNPACKED
            require(importer.bytes_to_verify <= most, f"its files hold more than {size(most)}")
            importer.settle(lambda count: None)
            with self._lock("room"):
                self.check_room(len(batch))
                writer.commit(None, lambda: None)

    def metered(self, source: Source) -> Source:
        """It ends when the quota does."""
        used, taken = self.used, 0

        def counting(wanted: list[bytes]) -> Iterator[bytes]:
            nonlocal taken
            for record in source(wanted):
                if used + (taken := taken + len(record)) > self._quota:
                    raise QuotaError(taken, used, self._quota)
                yield record

        return counting

    def admit(self, unit: str, manifest: Manifest, source: Source | None = None) -> None:
        """Into that unit, which is made if need be. Without a `source`, all objects are here."""
        present = self.uuids(unit)
        self.check_room(len(codec.encode(manifest)))
        with refusing(), self.store.writer() as writer:
            importer = ObjectImporter(writer, may_use_store=True)
            meter = meter_for()
            fetch = partial(importer.fill, self.metered(source or _nothing), meter)
            fresh = tuple(run for run in manifest.runs if run.head.uuid not in present)
            vetted = inspected(manifest._replace(runs=fresh), importer, fetch).runs
            known = (run for run in manifest.runs if run.head.uuid in present)
            runs = tuple(sorted((*vetted, *known), key=lambda run: run.number))
            admit(self.store, writer, manifest._replace(name=unit, uuid=unit, runs=runs), False)

    def follow_notes(self, unit: str, manifest: Manifest, of_the_unit_too: bool) -> None:
        """Those of the latest push count, so that their author can correct and withdraw them."""
        row, sent = self.unit(unit), {run.head.uuid: run.notes for run in manifest.runs}
        pairs: list[tuple[int | None, dict[str, str], dict[str, str]]] = [
            (run.number, run.annotations, dict(sent[run.head.uuid]))
            for run in self.store.runs(unit)
            if run.head.uuid in sent
        ]
        shared = {k: v for k, v in row.annotations.items() if k.rpartition("=")[0] in SHARED_SCOPES}
        if of_the_unit_too:
            pairs.insert(0, (None, shared, dict(manifest.notes)))
        for number, old, new in pairs:
            if old != new:
                self.store.annotate(row, number, dict.fromkeys(old, "") | new)

    def unit(self, unit: str) -> UnitRow:
        if (row := self.store.unit(unit)) is None:
            raise NotFoundError("That has no container, or has just been removed.", "Push a run.")
        return row

    def uuids(self, unit: str) -> frozenset[str]:
        return frozenset(row.head.uuid for row in self.store.runs(unit))

    def runs(self, unit: str, uuids: Collection[str]) -> Iterator[Run]:
        return map(Run, self.stored_runs(unit, uuids))

    def stored_runs(self, unit: str, uuids: Collection[str]) -> Iterator[StoredRun]:
        owner = StoredUnit(self.store, self.unit(unit))
        return (StoredRun(owner, row) for row in self.store.runs(unit) if row.head.uuid in uuids)

    def run(self, unit: str, uuid: str) -> Run:
        for run in self.runs(unit, [uuid]):
            return run
        raise NotFoundError("That record has just been removed.", "Choose another.")

    def keep_units(self, kept: Collection[str]) -> None:
        for unit in self.store.catalogue.units():
            if unit.uuid not in kept:
                self.store.remove(unit.uuid, None)

    def keep_runs(self, unit: str, kept: Collection[str]) -> None:
        if numbers := [row.number for row in self.store.runs(unit) if row.head.uuid not in kept]:
            self.store.remove(unit, numbers)

    def collect(self) -> None:
        collect(self.store, lambda done, total: None)


def _nothing(wanted: list[bytes]) -> Iterable[bytes]:
    raise LackingError
