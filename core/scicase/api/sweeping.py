"""Turns the arguments of a sweep into its points, has them run, and says how each went."""

import contextlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from scicase.api.run import Run
from scicase.content.numbers import Mark
from scicase.control import Control, supervised
from scicase.errors import PlatformError, UsageError
from scicase.repeat.lineage import Lineage
from scicase.repeat.request import Request, check_runnable, prepare
from scicase.repeat.runner import RepeatOptions
from scicase.store.catalogue import UnitRow
from scicase.sweep.local import LocalRunner
from scicase.sweep.points import Axis, AxisKind, Factor, requests_for
from scicase.sweep.resume import done_already, has_succeeded
from scicase.sweep.schedule import Outcome, Runner, Schedule
from scicase.sweep.table import read_points
from scicase.text import printable

Values = Iterable[object]
_MARKS: dict[str | None, Mark | None] = {None: None, "point": "point", "comma": "comma"}


@dataclass(frozen=True, kw_only=True)
class Point:
    """One that is `resumed` had been done before. `problem` says why one has `failed`."""

    values: Mapping[str, str] = field(hash=False)
    state: Literal["done", "resumed", "failed", "not-run"]
    run: Run | None
    problem: str


class SweepOptions(NamedTuple):
    jobs: int | None
    scheduler: str | None
    resume: bool
    dry_run: bool


def factors_of(
    env: Mapping[str, Values] | None,
    give: Mapping[str, Values] | None,
    args: Mapping[int, Values] | None,
    table: str | os.PathLike[str] | None,
    decimal: str | None,
) -> list[Factor]:
    if decimal not in _MARKS:
        raise UsageError(f"'{printable(str(decimal))}' is no decimal mark.", "Say point or comma.")
    if not all(isinstance(number, int) for number in args or ()):
        raise UsageError("Arguments go by their numbers.", "Write, for example, {1: ['a', 'b']}.")
    given: list[tuple[AxisKind, Mapping[str, Values]]] = [
        ("give", give or {}),
        ("env", env or {}),
        ("arg", {str(number): values for number, values in (args or {}).items()}),
    ]
    factors = [] if table is None else [read_points(os.fspath(table), _MARKS[decimal])]
    for kind, axes in given:
        for key, values in axes.items():
            several = [values] if isinstance(values, str | bytes | os.PathLike) else values
            texts = (
                os.fsdecode(v) if isinstance(v, bytes | os.PathLike) else str(v) for v in several
            )
            factors.append(Factor((Axis(kind, os.fsdecode(key)),), [(text,) for text in texts]))
    return factors


def sweep(
    parent: Run,
    unit: UnitRow,
    factors: Sequence[Factor],
    base: Request,
    options: RepeatOptions,
    manner: SweepOptions,
    control: Control | None,
) -> list[Point]:
    if manner.jobs is not None and manner.jobs < 1:
        raise UsageError("At least one point must run at a time.", "Give --jobs a number from 1.")
    store, row = parent._store, parent._row
    lineage = Lineage(store, unit.uuid, row)
    requests = requests_for(factors, row.head.argv, base)
    # A slip that would fail every point is told at once.
    first = requests[0]._replace(mounts=()) if manner.scheduler else requests[0]
    prepared = prepare(lineage, first, store)
    if not manner.scheduler:
        check_runnable(lineage.name, prepared, options.borrow)
    done = done_already(store, unit.uuid, lineage, requests) if manner.resume else {}
    outcomes = {place: Outcome(number) for place, number in done.items()}
    if not manner.dry_run and len(done) < len(requests):
        with contextlib.ExitStack() as stack:
            runner = _runner(parent, unit, options, manner, stack)
            outcomes = Schedule(
                requests, done, runner, stack.enter_context(supervised(control))
            ).run()
    runs = {row.number: Run(store, unit, row) for row in store.runs(unit.uuid)}
    return [
        _point(request, outcomes.get(place, Outcome()), place in done, runs, parent)
        for place, request in enumerate(requests)
    ]


def _runner(
    parent: Run,
    unit: UnitRow,
    options: RepeatOptions,
    manner: SweepOptions,
    stack: contextlib.ExitStack,
) -> Runner:
    store, row = parent._store, parent._row
    if manner.scheduler is None:
        return LocalRunner(store, unit.uuid, row, options, manner.jobs)
    try:
        from scicase.sweep.cluster import ClusterRunner
    except ImportError as error:
        problem = f"A sweep on a cluster needs Dask, which cannot be loaded ({error})."
        raise PlatformError(problem, "Install it with: pip install 'scicase[cluster]'") from None
    runner = ClusterRunner(store, unit, row, options, manner.jobs, manner.scheduler)
    stack.callback(runner.close)
    return runner


def _point(
    request: Request, outcome: Outcome, is_resumed: bool, runs: Mapping[int, Run], parent: Run
) -> Point:
    values, run = dict(request.point), runs.get(outcome.number or 0)
    if run and has_succeeded(run._row.head, parent._row.head):
        return Point(values=values, state="resumed" if is_resumed else "done", run=run, problem="")
    if outcome.error:
        problem = f"{outcome.error.problem} {outcome.error.remedy}"
        return Point(values=values, state="failed", run=None, problem=problem)
    if run is None or run.status != "finished":
        return Point(values=values, state="not-run", run=run, problem="")
    tail = b""
    for block in run.stream("/dev/stderr"):
        tail = (tail + block)[-2000:]
    said = printable(b" ".join(tail.strip().splitlines()[-2:])[-200:])
    problem = f"It ended with status {run.exit_code}{f': {said}' if said else '.'}"
    return Point(values=values, state="failed", run=run, problem=problem)
