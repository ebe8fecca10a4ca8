"""The sciunits and their runs, as the catalogue has them or as the packs' facts tell them."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from scicase.record import Head
from scicase.store import codec
from scicase.store.catalogue import Catalogue, RunRow, UnitRow, merged
from scicase.store.layout import Layout
from scicase.store.packs import FACT
from scicase.store.writer import Writer

_KINDS = ("unit", "start", "run", "annotations", "arrival", "removal", "snapshot")
_SNAPSHOT_COPIES = 2  # In two packs, since it takes the place of all earlier facts.


@dataclass
class State:
    units: dict[str, UnitRow] = field(default_factory=dict)  # By UUID, as is the next.
    runs: dict[str, dict[int, RunRow]] = field(default_factory=dict)

    def apply(self, fact: Mapping[str, Any]) -> None:
        kind, uuid = fact.get("fact"), fact.get("unit", "")
        if (
            kind in ("unit", "arrival")
            and uuid not in self.units
            and all(unit.name != fact["name"] for unit in self.units.values())
        ):
            self.units[uuid], self.runs[uuid] = UnitRow(fact["name"], uuid, {}), {}
        if uuid not in self.units:
            return
        unit, runs, number = self.units[uuid], self.runs[uuid], fact.get("run")
        if kind in ("start", "run"):
            self.units[uuid] = unit._replace(last_run=max(unit.last_run, fact["run"]))
            if kind == "run" or number not in runs:
                notes = runs[fact["run"]].annotations if number in runs else {}
                runs[fact["run"]] = RunRow(fact["run"], codec.convert(Head, fact["head"]), notes)
        elif kind == "arrival":
            notes, last_run = (
                merged(unit.annotations, fact["changes"]),
                max(unit.last_run, fact["last_run"]),
            )
            self.units[uuid] = unit._replace(annotations=notes, last_run=last_run)
            runs.update(
                (n, RunRow(n, codec.convert(Head, head), more)) for n, head, more in fact["runs"]
            )
        elif kind == "annotations" and number is None:
            self.units[uuid] = unit._replace(annotations=merged(unit.annotations, fact["changes"]))
        elif kind == "annotations" and number in runs:
            runs[number] = runs[number]._replace(
                annotations=merged(runs[number].annotations, fact["changes"])
            )
        elif kind == "removal" and fact["runs"] is None:
            del self.units[uuid], self.runs[uuid]
        elif kind == "removal":
            self.units[uuid] = unit._replace(last_run=max(unit.last_run, *fact["runs"]))
            self.runs[uuid] = {n: run for n, run in runs.items() if n not in fact["runs"]}


def state_of(catalogue: Catalogue) -> State:
    units = {unit.uuid: unit for unit in catalogue.units()}
    return State(units, {uuid: {run.number: run for run in catalogue.runs(uuid)} for uuid in units})


def replay(layout: Layout, payloads: Mapping[bytes, bytes]) -> State:
    """From the latest snapshot, with the facts that it does not cover, in the order of time."""
    try:
        return _replay(payloads)
    except codec.UnknownFieldError:
        raise layout.newer_data() from None


def _replay(payloads: Mapping[bytes, bytes]) -> State:
    facts = sorted(
        ({**json.loads(data), "digest": d.hex()} for d, data in payloads.items()),
        key=lambda f: f["time"],
    )
    if any(fact["fact"] not in _KINDS for fact in facts):
        raise codec.UnknownFieldError
    snapshot = next((fact for fact in reversed(facts) if fact.get("fact") == "snapshot"), None)
    state, covered = State(), set(snapshot["covers"] if snapshot else ())
    for name, uuid, notes, last_run, runs in snapshot["units"] if snapshot else ():
        state.units[uuid] = UnitRow(name, uuid, notes, last_run)
        state.runs[uuid] = {n: RunRow(n, codec.convert(Head, head), more) for n, head, more in runs}
    gone = {uuid: (unit.last_run, set(state.runs[uuid])) for uuid, unit in state.units.items()}
    for fact in facts:
        last_run, present = gone.get(fact.get("unit", ""), (0, set()))
        number = fact.get("run")
        was_removed = number is not None and number <= last_run and number not in present
        if fact["digest"] not in covered and not was_removed:
            state.apply(fact)
            if fact.get("unit") not in state.units:  # It may be opened from a file again.
                gone.pop(fact.get("unit", ""), None)
    return state


def write_snapshot(catalogue: Catalogue, writer: Writer) -> set[bytes]:
    """Return the digests of the facts that are needed no more."""
    with catalogue.transaction("DEFERRED"):
        state, covered = state_of(catalogue), {fact.digest for fact in catalogue.objects(FACT)}
    units = [(*unit, list(state.runs[uuid].values())) for uuid, unit in state.units.items()]
    for _ in range(_SNAPSHOT_COPIES):
        writer.commit({"fact": "snapshot", "units": units, "covers": _hex(covered)}, lambda: None)
    return covered


def _hex(digests: Iterable[bytes]) -> list[str]:
    return sorted(digest.hex() for digest in digests)
