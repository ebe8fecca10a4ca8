"""Verifies a store: its catalogue, every record of its packs, and that each run is whole."""

import os
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from scicase.errors import StoreError
from scicase.store import packs
from scicase.store.facts import State, replay, state_of
from scicase.store.gc import Tick
from scicase.store.locks import MAINTENANCE, held
from scicase.store.orphans import leftovers_of_crashes
from scicase.store.reader import parts_of
from scicase.store.references import documents_of, named_by, roots_of
from scicase.store.store import Store
from scicase.text import counted


class Loss(NamedTuple):
    """`run` is None for a sciunit's documents. Without `paths`, the run's own record is hit."""

    unit: str
    run: int | None
    paths: tuple[bytes, ...]


class Findings(NamedTuple):
    faults: tuple[str, ...]  # Of the packs and the catalogue. A repair ends these.
    losses: tuple[Loss, ...] = ()
    bytes_read: int = 0


def inspect(store: Store, tick: Tick) -> Findings:
    layout, catalogue = store.layout, store.catalogue
    with layout.failures(), held(os.path.join(layout.root, MAINTENANCE), alone=False):
        if not catalogue.is_sound():
            return Findings(("The catalogue is damaged.",))
        leftovers_of_crashes(store)
        with catalogue.transaction("DEFERRED"):
            state, objects, sizes = state_of(catalogue), catalogue.objects(), catalogue.packs()
        whole, facts, bad = _read_all(store, objects, tick)
        faults = list(_pack_faults(store, sizes, bad))
        if not faults and _stored(replay(layout, facts)) != _stored(state):
            faults.append("The catalogue does not agree with the packs.")
        indexed = {location.digest for location in objects if location.kind != packs.FACT}
        if not faults and indexed - whole:
            faults.append("The index lists files whose parts it lacks.")
        return Findings(tuple(faults), tuple(_losses(store, state, whole)), sum(sizes.values()))


def _read_all(
    store: Store, objects: list[packs.Location], tick: Tick
) -> tuple[set[bytes], dict[bytes, bytes], Counter[str]]:
    """The objects that are whole, the facts, and the number of bad records in each pack."""
    parts: dict[bytes, list[bytes]] = {}
    facts, bad = {}, Counter[str]()
    done, total = 0, sum(location.length for location in objects)
    for location in objects:
        tick(done := done + location.length, total)
        try:
            payload = store.reader.verified(location)[1]
        except StoreError:
            bad[location.pack] += 1
            continue
        if location.kind == packs.FACT:
            facts[location.digest] = payload
        else:
            parts[location.digest] = [] if location.kind == packs.CHUNK else parts_of(payload)
    return complete(parts), facts, bad


def complete(parts: dict[bytes, list[bytes]]) -> set[bytes]:
    """Of objects with their parts, those that lack none. A slice's part may have parts too."""
    whole = set(parts)
    for _ in range(2):
        whole = {digest for digest in whole if whole.issuperset(parts[digest])}
    return whole


def _pack_faults(store: Store, sizes: dict[str, int], bad: Counter[str]) -> Iterator[str]:
    for name in sorted({*sizes, *bad}):
        path, lost = packs.pack_path(store.layout.packs, name), counted(bad[name], "record")
        if not os.path.exists(path):
            yield f"The pack {name}.pack is missing, with {lost}."
        elif os.path.getsize(path) < sizes.get(name, 0):
            yield f"The pack {name}.pack is cut short, by {lost}."
        elif bad[name]:
            yield f"The pack {name}.pack has wrong bytes in {lost}."
        else:
            with open(path, "rb") as file:
                if file.read(len(packs.MAGIC)) != packs.MAGIC:
                    yield f"The pack {name}.pack has wrong bytes at its start."


def _stored(state: State) -> object:
    return {unit.name: uuid for uuid, unit in state.units.items()}, {
        (uuid, number): run.head
        for uuid, runs in state.runs.items()
        for number, run in runs.items()
        if run.head.container
    }


def _losses(store: Store, state: State, whole: set[bytes]) -> Iterator[Loss]:
    known: dict[bytes, set[bytes]] = {}  # Runs share their records.
    for uuid, unit in state.units.items():
        if names := tuple(name for digest, name in documents_of(unit) if digest not in whole):
            yield Loss(unit.name, None, names)
        for number, head, _ in state.runs[uuid].values():
            roots = roots_of(head)
            if not whole.issuperset(digest for _, digest in roots):
                yield Loss(unit.name, number, ())
                continue
            for what, digest in (root for root in roots if root[1] not in known):
                known[digest] = {
                    p for d, p in named_by(store.reader, what, digest) if d not in whole
                }
            if paths := {path for _, digest in roots for path in known[digest]}:
                yield Loss(unit.name, number, tuple(sorted(paths)))
