"""Checks that each part of a run came from the run that it names."""

from dataclasses import dataclass

from scicase.compose.claims import faults_of
from scicase.errors import UsageError
from scicase.provenance.stages import split
from scicase.store.stored_run import StoredRun, every_run, find_run


@dataclass(frozen=True, kw_only=True)
class Claim:
    """That a stage or a run came from `run` of `unit`. `holds` is None if that is not here."""

    stage: str | None
    unit: str
    run: str
    holds: bool | None
    faults: tuple[str, ...]


def claims_of(run: StoredRun, origin: StoredRun | None) -> list[Claim]:
    """A run that is not composed is held against `origin`, by default its parent."""
    if run.recorded().container.stages:
        if origin:
            problem = f"{run.name} is composed, and names its own origins."
            raise UsageError(problem, "Leave --from out.")
        return _claims_of_stages(run)
    if origin is None and not run.head.is_repeat:
        raise UsageError(f"{run.name} claims no origin.", "Name one with --from SCIUNIT:RUN.")
    origin = origin or find_run(run.unit, run.parent_name)
    faults = tuple(faults_of(run.recorded(), origin.recorded(), (), run.reader))
    unit = origin.unit.name
    return [Claim(stage=None, unit=unit, run=origin.name, holds=not faults, faults=faults)]


def _claims_of_stages(run: StoredRun) -> list[Claim]:
    by_uuid, claims = {other.head.uuid: other for other in every_run(run.store)}, []
    for stage, own in split(run.recorded()):
        unit, name, holds, faults = stage.origin.unit, stage.origin.run, None, tuple[str, ...]()
        if origin := by_uuid.get(stage.origin.run_uuid):
            wired = [wire.target for wire in stage.wires]
            faults = tuple(faults_of(own, origin.recorded(), wired, run.reader))
            unit, name, holds = origin.unit.name, origin.name, not faults
        claims.append(Claim(stage=stage.name, unit=unit, run=name, holds=holds, faults=faults))
    return claims
