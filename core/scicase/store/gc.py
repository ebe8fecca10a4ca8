"""Frees the space of what no run needs, while others go on auditing and repeating."""

import contextlib
import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial

from scicase.errors import StoreError
from scicase.formats import NewerStoreError
from scicase.store import packs
from scicase.store.facts import replay, write_snapshot
from scicase.store.locks import MAINTENANCE, held
from scicase.store.orphans import leftovers_of_crashes
from scicase.store.pins import BLOB, pinned
from scicase.store.references import documents_of, named_by, roots_of
from scicase.store.reserve import reserve_released
from scicase.store.store import Store

Tick = Callable[[int, int], None]
"""Gets the bytes done and their total, and may raise to stop."""

_WASTE_ALLOWED = 0.02  # A pack is not rewritten for less.
_SMALL_PACK = 1 << 20  # Those are joined, since each annotation makes one.
_BATCH = 128 << 20  # So much room is needed while packs are rewritten.


def collect(store: Store, tick: Tick) -> int:
    """Return the number of bytes freed. A crash at any point loses nothing."""
    layout = store.layout
    with (
        layout.failures(),
        held(os.path.join(layout.root, MAINTENANCE), alone=True),
        reserve_released(layout),
    ):
        store.tidy()
        _refuse_newer_facts(store)
        before = store.bytes_on_disk()
        _unlink(store, leftovers_of_crashes(store))
        _forget_the_dead(store, tick)
        compact(store, tick)
        with contextlib.suppress(StoreError):  # It takes room, and only saves a little.
            store.catalogue.shrink()
        return max(before - store.bytes_on_disk(), 0)


def _refuse_newer_facts(store: Store) -> None:
    """A snapshot takes the place of all facts, so none may say what the catalogue cannot hold."""
    payloads = {}
    for location in store.catalogue.objects(packs.FACT):
        with contextlib.suppress(StoreError):  # The snapshot mends a damaged one.
            payloads[location.digest] = store.reader.verified(location)[1]
    replay(store.layout, payloads)


def _forget_the_dead(store: Store, tick: Tick) -> None:
    catalogue, marker = store.catalogue, _Marker(store)
    for root in _roots(store):
        tick(0, 0)
        marker.try_to_mark(*root)  # It may just have been removed. If not, it fails below.
    with catalogue.transaction("EXCLUSIVE"):
        for what, digest in pinned(store.layout):
            if catalogue.locate(digest):
                marker.try_to_mark(what, digest)  # If it is damaged, its writer finds out.
        for root in _roots(store):
            if damage := marker.try_to_mark(*root):
                remedy = (
                    "Nothing is freed while a run is damaged. `scicase check` tells what to do."
                )
                raise StoreError(damage.problem, remedy) from damage
        catalogue.forget_objects(
            [
                o.digest
                for o in catalogue.objects()
                if o.kind != packs.FACT and o.digest not in marker.live
            ]
        )


def _roots(store: Store) -> Iterator[tuple[int, bytes]]:
    for unit in store.catalogue.units():
        yield from ((BLOB, digest) for digest, _ in documents_of(unit))
        for run in store.catalogue.runs(unit.uuid):
            yield from roots_of(run.head)


class _Marker:
    def __init__(self, store: Store) -> None:
        self._reader = store.reader
        self._done: set[tuple[int, bytes]] = set()
        self.live: set[bytes] = set()

    def try_to_mark(self, what: int, digest: bytes) -> StoreError | None:
        """Return the damage that was in the way, if there is any."""
        try:
            self._mark(what, digest)
        except NewerStoreError:
            raise  # What this Scicase cannot read may name files that must stay.
        except StoreError as error:
            return error
        return None

    def _mark(self, what: int, digest: bytes) -> None:
        if (what, digest) not in self._done:
            self._mark_blob(digest)
            for inner, _ in named_by(self._reader, what, digest):
                self._mark_blob(inner)
            self._done.add((what, digest))

    def _mark_blob(self, digest: bytes) -> None:
        if digest not in self.live:
            for part in self._reader.parts(digest):
                self._mark_blob(part)
            self.live.add(digest)


def compact(store: Store, tick: Tick, damaged: Collection[str] = ()) -> None:
    """Rewrite the packs that hold much which the index does not list. Set the `damaged` aside."""
    catalogue = store.catalogue
    with store.writer() as writer:
        sizes = catalogue.packs()
        covered = write_snapshot(catalogue, writer)
        wanted: dict[str, list[packs.Location]] = defaultdict(list)
        for location in catalogue.objects():
            if location.digest not in covered:
                wanted[location.pack].append(location)
        used = {name: sum(location.length for location in wanted[name]) for name in sizes}
        chosen = [
            n
            for n, size in sizes.items()
            if n in damaged or size < _SMALL_PACK or used[n] < size * (1 - _WASTE_ALLOWED)
        ]
        done, total = 0, sum(used[name] for name in chosen)
        for batch in _batches(sorted(chosen, key=used.__getitem__), used):
            moves = []
            for location in (location for name in batch for location in wanted[name]):
                tick(done := done + location.length, total)
                moves.append((location, writer.copy(location, store.reader.verified(location)[0])))
            writer.commit(None, partial(_point_to_copies, store, moves, batch))
            _set_aside(store, set(batch).intersection(damaged))
            _unlink(store, batch)


def _point_to_copies(
    store: Store, moves: list[tuple[packs.Location, packs.Location]], old: list[str]
) -> None:
    store.catalogue.move_objects(moves)
    store.catalogue.forget_packs(old)


def _batches(names: list[str], used: dict[str, int]) -> Iterator[list[str]]:
    """Empty packs go first and alone, and batches grow, so a full disk gains room on the way."""
    batch: list[str] = []
    load = limit = 0
    for name in names:
        if batch and load + used[name] > limit:
            yield batch
            batch, load, limit = [], 0, min(max(limit * 4, _SMALL_PACK), _BATCH)
        batch.append(name)
        load += used[name]
    if batch:
        yield batch


def _set_aside(store: Store, names: Iterable[str]) -> None:
    for name in names:
        os.makedirs(store.layout.damaged, 0o700, exist_ok=True)
        os.replace(
            packs.pack_path(store.layout.packs, name), packs.pack_path(store.layout.damaged, name)
        )


def _unlink(store: Store, names: Iterable[str]) -> None:
    for name in names:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(packs.pack_path(store.layout.packs, name))
