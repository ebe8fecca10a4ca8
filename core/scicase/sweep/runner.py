"""A sweep from start to end: it makes the points, has them run, and says how each went."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from scicase.control import Control, supervised
from scicase.errors import PlatformError, UsageError
from scicase.operations.repeat import check_options
from scicase.record import STDERR
from scicase.repeat.lineage import Lineage
from scicase.repeat.options import RepeatOptions
from scicase.repeat.outputs import save_outputs
from scicase.repeat.request import Request, check_runnable, prepare
from scicase.store.stored_run import StoredRun, runs_of
from scicase.sweep.local import LocalRunner
from scicase.sweep.points import Factor, requests_for
from scicase.sweep.resume import done_already, has_succeeded
from scicase.sweep.schedule import Outcome, Runner, Schedule
from scicase.text import command_line, printable
from scicase.views.files import RunFiles

PointState = Literal["done", "resumed", "failed", "not-run"]


class SweepOptions(NamedTuple):
    jobs: int | None
    scheduler: str | None
    resume: bool
    dry_run: bool
    replicates: int | None


class SweptPoint(NamedTuple):
    """The fields are those of `scicase.Point`."""

    values: Mapping[str, str]
    state: PointState
    run: StoredRun | None
    problem: str = ""
    reused: tuple[str, ...] = ()


def sweep(
    parent: StoredRun,
    factors: Sequence[Factor],
    options: RepeatOptions,
    how: SweepOptions,
    control: Control | None,
) -> list[SweptPoint]:
    check_options(options)
    if how.jobs is not None and how.jobs < 1:
        raise UsageError("At least one point must run at a time.", "Give --jobs a number from 1.")
    lineage = Lineage(parent)
    # Points that are to run again must not take their steps from their own earlier runs.
    base = Request(options, others_after=0 if how.resume else runs_of(parent.unit)[-1].number)
    requests = requests_for(factors, how.replicates, parent.head.argv, base)
    # A slip that would fail every point is told at once. A worker checks what depends on it.
    if how.scheduler:
        prepare(lineage, requests[0].with_options(mount=()))
    else:
        check_runnable(parent.name, prepare(lineage, requests[0]))
    done = done_already(lineage, requests) if how.resume else {}
    outcomes = {place: Outcome(number) for place, number in done.items()}
    if not how.dry_run and len(done) < len(requests):
        with contextlib.ExitStack() as stack:
            runner = _runner(parent, how, stack)
            supervisor = stack.enter_context(supervised(control))
            outcomes = Schedule(requests, done, runner, supervisor).run()
    runs = {run.number: run for run in runs_of(parent.unit)}
    points = [
        _point(request, outcomes.get(place, Outcome()), place in done, runs, parent)
        for place, request in enumerate(requests)
    ]
    if not how.dry_run:
        _wrap_up([p.run for p in points if p.run and p.state != "not-run"], options)
    return points


def _wrap_up(runs: Sequence[StoredRun], options: RepeatOptions) -> None:
    if options.trust and runs:
        runs[0].unit.trust()
    if options.out is not None:
        for run in runs:
            save_outputs(run.unloaded(), os.fsencode(os.path.join(options.out, run.name)))


def _runner(parent: StoredRun, how: SweepOptions, stack: contextlib.ExitStack) -> Runner:
    if how.scheduler is None:
        return LocalRunner(parent, how.jobs)
    try:
        from scicase.sweep.cluster import ClusterRunner
    except ImportError as error:
        problem = f"A sweep on a cluster needs Dask, which cannot be loaded ({error})."
        raise PlatformError(problem, "Install it with: pip install 'scicase[cluster]'") from None
    return stack.enter_context(contextlib.closing(ClusterRunner(parent, how.jobs, how.scheduler)))


def _point(
    request: Request,
    outcome: Outcome,
    is_resumed: bool,
    runs: Mapping[int, StoredRun],
    parent: StoredRun,
) -> SweptPoint:
    values, run = dict(request.point), runs.get(outcome.number or 0)
    if run and has_succeeded(run.head, parent.head):
        return SweptPoint(values, "resumed" if is_resumed else "done", run, reused=_reused(run))
    if outcome.error:
        return SweptPoint(values, "failed", None, f"{outcome.error.problem} {outcome.error.remedy}")
    if run is None or run.head.status != "finished":
        return SweptPoint(values, "not-run", run)
    status, said = f"It ended with status {run.head.exit_code}", _last_errors(run)
    return SweptPoint(
        values, "failed", run, f"{status}: {said}" if said else f"{status}.", _reused(run)
    )


def _reused(run: StoredRun) -> tuple[str, ...]:
    steps = (process for process in run.unloaded().trace.processes if process.reused)
    return tuple(dict.fromkeys(command_line(step.execs[-1].argv, 80) for step in steps))


def _last_errors(run: StoredRun) -> str:
    tail = b""
    for block in RunFiles(run).stream(STDERR):
        tail = (tail + block)[-2000:]
    return printable(b" ".join(tail.strip().splitlines()[-2:])[-200:])
