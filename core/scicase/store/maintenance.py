"""Keeping the store sound and small."""

import os
from collections.abc import Callable
from dataclasses import dataclass

from scicase.arguments import Home
from scicase.control import Control, Phase, Progress, Supervisor
from scicase.errors import StoppedError, StoreError
from scicase.store.layout import REPAIR, open_layout
from scicase.store.store import Store

_AFTER_FAULTS = (
    "If you have a backup, first copy the packs that are named back into {}. "
    "Then run: scicase check --repair"
)
_AFTER_LOSSES = (
    "Copy the packs of a backup into {} and repair again; or audit the experiment again, which "
    "mends every run that shares those files; or remove these runs with `scicase rm`."
)


@dataclass(frozen=True, kw_only=True)
class DiskUsage:
    """Bytes of all runs as if each had its own copy; without duplicates; and on disk."""

    logical: int
    deduplicated: int
    stored: int


@dataclass(frozen=True, kw_only=True)
class Loss:
    """`run` is None for a sciunit's documents. Without `paths`, the run's own record is hit."""

    unit: str
    run: str | None
    paths: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class StoreReport:
    """`faults` are of the packs and the catalogue, and `losses` are what they cost."""

    ok: bool
    faults: tuple[str, ...]
    losses: tuple[Loss, ...]
    remedy: str | None
    bytes_read: int


def disk_usage(*, home: Home = None) -> DiskUsage:
    store = Store(home)
    runs = [run for unit in store.catalogue.units() for run in store.runs(unit.uuid)]
    return DiskUsage(
        logical=sum(run.head.logical_bytes for run in runs),
        deduplicated=store.catalogue.chunk_bytes(),
        stored=store.bytes_on_disk(),
    )


def gc(*, home: Home = None, control: Control | None = None) -> int:
    """Free the space of what no run needs, and return the number of bytes."""
    from scicase.store.gc import collect

    return collect(Store(home), _ticker(control, "collecting"))


def check(
    *, repair: bool = False, home: Home = None, control: Control | None = None
) -> StoreReport:
    """Read and verify the whole store. `repair` first rebuilds the catalogue from the packs."""
    from scicase.store.check import Findings, inspect
    from scicase.store.repair import rebuild

    layout, tick = open_layout(home), _ticker(control, "checking")
    if repair:
        rebuild(layout, tick)
    remedy: str | None
    try:
        findings = inspect(Store(home), tick)
        words = _AFTER_FAULTS if findings.faults else _AFTER_LOSSES
        remedy = words.format(layout.packs) if findings.faults or findings.losses else None
    except StoreError as error:
        if error.remedy != REPAIR:
            raise
        findings, remedy = Findings((error.problem,)), REPAIR
    losses = (
        Loss(
            unit=unit, run=None if run is None else f"e{run}", paths=tuple(map(os.fsdecode, paths))
        )
        for unit, run, paths in findings.losses
    )
    return StoreReport(
        ok=remedy is None,
        faults=findings.faults,
        losses=tuple(losses),
        remedy=remedy,
        bytes_read=findings.bytes_read,
    )


def _ticker(control: Control | None, phase: Phase) -> Callable[[int, int], None]:
    supervisor = Supervisor(control or Control())

    def tick(done: int, total: int) -> None:
        if supervisor.control.stop_requested:
            raise StoppedError("Stopped.", "Nothing is lost, and it can be started again.")
        if supervisor.is_due(phase):
            supervisor.report(Progress(phase, bytes_done=done, bytes_total=total))

    return tick
