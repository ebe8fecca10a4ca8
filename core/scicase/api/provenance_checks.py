"""Whether parts came from where they say, and which steps have followed a part before."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from scicase.api.diff import stored
from scicase.api.run import Run
from scicase.api.stage_views import Part
from scicase.api.unit_core import UnitCore
from scicase.compose.claims import faults_of
from scicase.compose.suggestions import followers, last_names
from scicase.errors import UsageError
from scicase.provenance.stages import split
from scicase.record import Recorded
from scicase.store.store import Store

_RUNS_LOOKED_AT, _MOST_SUGGESTIONS = 200, 10


@dataclass(frozen=True, kw_only=True)
class Claim:
    """That a stage or a run came from `run` of `unit`. `holds` is None if that is not here."""

    stage: str | None
    unit: str
    run: str
    holds: bool | None
    faults: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Suggestion:
    """A step that has followed in `count` runs. `part` is its latest."""

    name: str
    count: int
    part: Part


def _every_run(store: Store) -> Iterator[Run]:
    for row in store.catalogue.units():
        yield from UnitCore(store, row).runs()


def claims_of(run: Run, origin: Run | None) -> list[Claim]:
    recorded, reader = stored(run), run._store.reader
    if origin and recorded.container.stages:
        raise UsageError(f"{run.id} is composed, and names its own origins.", "Leave --from out.")
    if not recorded.container.stages:
        if origin is None and not run._row.head.is_repeat:
            raise UsageError(f"{run.id} claims no origin.", "Name one with --from SCIUNIT:RUN.")
        origin = origin or UnitCore(run._store, run._unit).run(run.parent)
        faults = tuple(faults_of(recorded, stored(origin), (), reader))
        return [
            Claim(
                stage=None, unit=origin._unit.name, run=origin.id, holds=not faults, faults=faults
            )
        ]
    by_uuid, claims = {other.uuid: other for other in _every_run(run._store)}, []
    for stage, own in split(recorded):
        origin, wired = by_uuid.get(stage.origin.run_uuid), [wire.target for wire in stage.wires]
        faults = tuple(faults_of(own, stored(origin), wired, reader)) if origin else ()
        unit, name = (
            (origin._unit.name, origin.id) if origin else (stage.origin.unit, stage.origin.run)
        )
        holds = not faults if origin else None
        claims.append(Claim(stage=stage.name, unit=unit, run=name, holds=holds, faults=faults))
    return claims


def suggestions_after(part: Recorded, store: Store) -> list[Suggestion]:
    names, counts, latest = last_names(part), Counter[str](), dict[str, Part]()
    runs = (
        r for r in _every_run(store) if r.status == "finished" and r.kind != "exact" and not r.point
    )
    for run in sorted(runs, key=lambda run: run.started, reverse=True)[:_RUNS_LOOKED_AT]:
        can_be_cut = run._row.head.packed and run.kind != "imported" and not run.derived
        recorded = stored(Run(store, run._unit, run._row)) if can_be_cut and names else None
        for name, process in (followers(recorded, names) if recorded else {}).items():
            counts[name] += 1
            latest.setdefault(name, Part(f"{run._unit.name}:{run.id}", (process,)))
    return [
        Suggestion(name=n, count=count, part=latest[n])
        for n, count in counts.most_common(_MOST_SUGGESTIONS)
    ]
