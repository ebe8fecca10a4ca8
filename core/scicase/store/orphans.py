"""Packs that the index does not list, and whose writers are gone."""

import contextlib
import json
from typing import Any

from scicase.errors import StoreError
from scicase.store import packs
from scicase.store.catalogue import REMOVED
from scicase.store.layout import REPAIR
from scicase.store.pins import is_being_written
from scicase.store.reader import payload_of
from scicase.store.store import Store


def leftovers_of_crashes(store: Store) -> set[str]:
    """Raises if one is more than that, since the catalogue is then at fault."""
    layout = store.layout
    finished = [n for n in packs.pack_names(layout.packs) if not is_being_written(layout, n)]
    # In this order: a dead writer commits no more.
    orphans = set(finished) - store.catalogue.packs().keys()
    for name in orphans:
        with contextlib.suppress(FileNotFoundError):
            for _, packed in packs.scan(layout.packs, name):
                payload = payload_of(packed) if packed.kind == packs.FACT else None
                if payload and not _is_accounted_for(store, json.loads(payload)):
                    raise StoreError(
                        "The packs hold runs that the catalogue lacks: it may be an older copy.",
                        REPAIR,
                    )
    return orphans


def _is_accounted_for(store: Store, fact: dict[str, Any]) -> bool:
    """The run of a crashed writer was numbered by the catalogue: it is listed, or removed."""
    if fact.get("fact") == "snapshot":
        return all(
            _knows(store, unit, number, head)
            for _, unit, _, _, runs in fact["units"]
            for number, head, _ in runs
        )
    return fact.get("fact") != "run" or _knows(store, fact["unit"], fact["run"], fact["head"])


def _knows(store: Store, uuid: str, number: int, head: list[Any]) -> bool:
    unit = next((unit for unit in store.catalogue.units() if unit.uuid == uuid), None)
    if unit is None:
        return store.catalogue.setting(REMOVED + uuid) is not None
    listed = store.catalogue.runs(uuid, number)
    return number <= unit.last_run and all(run.head.uuid == head[0] for run in listed)
