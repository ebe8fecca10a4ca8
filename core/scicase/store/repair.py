"""Makes a new index and catalogue from the packs."""

import contextlib
import os
from typing import NamedTuple

from scicase.errors import StoreError
from scicase.store import packs
from scicase.store.catalogue import OPEN_UNIT, REMOVED, Catalogue
from scicase.store.facts import State, replay, state_of
from scicase.store.gc import Tick, compact
from scicase.store.layout import Layout
from scicase.store.locks import IN_USE, MAINTENANCE, held
from scicase.store.reader import parts_of, payload_of
from scicase.store.store import Store


class _Salvage(NamedTuple):
    objects: list[packs.Location]
    facts: dict[bytes, bytes]
    sizes: dict[str, int]
    damaged: set[str]


def rebuild(layout: Layout, tick: Tick) -> None:
    """The old catalogue stays in place until the new one is whole."""
    with layout.failures(), held(os.path.join(layout.root, MAINTENANCE), alone=True):
        try:
            with held(os.path.join(layout.root, IN_USE), alone=True, wait=False):
                damaged = _replace_catalogue(layout, _scan(layout, tick))
        except BlockingIOError:
            problem = "The store cannot be repaired while a run is going on."
            raise StoreError(problem, "Try again when that has ended.") from None
        compact(Store(layout.home), tick, damaged)


def _scan(layout: Layout, tick: Tick) -> _Salvage:
    names = packs.pack_names(layout.packs)
    sizes = {name: os.path.getsize(packs.pack_path(layout.packs, name)) for name in names}
    found = _Salvage([], {}, sizes, set())
    done, total = 0, sum(sizes.values())
    parts: dict[packs.Location, list[bytes]] = {}
    for name in names:
        with open(packs.pack_path(layout.packs, name), "rb") as file:
            good = len(packs.MAGIC) * (file.read(len(packs.MAGIC)) == packs.MAGIC)
        for location, packed in packs.scan(layout.packs, name):
            tick(done := done + location.length, total)
            if (payload := payload_of(packed)) is None:
                continue
            good += location.length
            parts[location] = (
                parts_of(payload) if packed.kind in (packs.RECIPE, packs.SLICE) else []
            )
            if packed.kind == packs.FACT:
                found.facts[packed.digest] = payload
        if good != sizes[name]:
            found.damaged.add(name)
    # A recipe that lacks a part must not be listed, or a new run would rely on it.
    whole: set[bytes] = set()
    for location in sorted(parts, key=lambda location: location.kind):
        if location.digest not in whole and whole.issuperset(parts[location]):
            whole.add(location.digest)
            found.objects.append(location)
    return found


def _replace_catalogue(layout: Layout, found: _Salvage) -> set[str]:
    state, open_unit = replay(layout, found.facts), None
    with contextlib.suppress(StoreError):
        if (old := Catalogue(layout)).is_sound():
            is_hurt = bool(found.damaged or old.packs().keys() - found.sizes.keys())
            _merge(state, old, is_hurt)
            open_unit = old.setting(OPEN_UNIT)
    draft = layout.catalogue + ".new"
    for leftover in (draft, draft + "-journal"):
        with contextlib.suppress(FileNotFoundError):
            os.unlink(leftover)
    new = Catalogue(layout, draft)
    with new.transaction():
        new.add_objects(sorted(found.objects))
        new.add_packs(found.sizes)
        for uuid, unit in state.units.items():
            new.put_unit(unit)
            for run in state.runs[uuid].values():
                new.put_run(uuid, run)
        if name := open_unit or _last_used(state):
            new.set_setting(OPEN_UNIT, name)
    with contextlib.suppress(FileNotFoundError):  # It would be rolled back into the new file.
        os.unlink(layout.catalogue + "-journal")
    os.replace(draft, layout.catalogue)
    packs.sync_folder(layout.root)
    return found.damaged


def _merge(state: State, old: Catalogue, is_hurt: bool) -> None:
    """The old catalogue knows of crashed runs, of removals that never took effect, and of whatever
    the damaged packs have lost."""
    listed = state_of(old)
    for uuid in [uuid for uuid in state.units if old.setting(REMOVED + uuid)]:
        del state.units[uuid], state.runs[uuid]
    for uuid, unit in listed.units.items():
        if uuid not in state.units and any(u.name == unit.name for u in state.units.values()):
            continue
        told, runs = state.units.get(uuid, unit), state.runs.setdefault(uuid, {})
        state.units[uuid] = (unit if is_hurt else told)._replace(
            last_run=max(unit.last_run, told.last_run)
        )
        for number, run in listed.runs[uuid].items():
            if is_hurt and number in runs and runs[number].head.container:
                runs[number] = runs[number]._replace(annotations=run.annotations)
            elif is_hurt or number not in runs:
                runs[number] = run
        for number in [
            n for n in runs if is_hurt and n <= unit.last_run and n not in listed.runs[uuid]
        ]:
            del runs[number]


def _last_used(state: State) -> str | None:
    starts = {
        uuid: max((r.head.started for r in runs.values()), default=0)
        for uuid, runs in state.runs.items()
    }
    return state.units[max(starts, key=starts.__getitem__)].name if starts else None
