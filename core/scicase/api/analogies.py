"""An analogy between three runs, and search by example, in the API's terms."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from scicase.api.diff import stored
from scicase.api.run import Run
from scicase.api.views import Plan
from scicase.errors import UsageError
from scicase.history.analogy import Side, Transfer
from scicase.history.pattern import Pattern
from scicase.provenance.process_tree import ProcessTree
from scicase.provenance.step_names import find_steps
from scicase.record import Modification
from scicase.repeat.request import Request


@dataclass(frozen=True, kw_only=True)
class Analogy:
    """`mapped` and `unmapped` are sentences. With nothing mapped, there is no `plan`."""

    mapped: tuple[str, ...]
    unmapped: tuple[str, ...]
    plan: Plan | None
    run: Run | None


@dataclass(frozen=True, kw_only=True)
class Match:
    """`processes` are the ids of the run's steps that match."""

    run: Run
    processes: tuple[int, ...]


def transfer(a: Run, b: Run, onto: Run) -> tuple[Analogy, Request]:
    sides = [
        Side(
            run.id,
            run._row.head,
            stored(run),
            run._part(Modification, run._row.head.modification) or Modification(),
        )
        for run in (a, b, onto)
    ]
    if a.uuid == b.uuid:
        raise UsageError(f"There is no change from {a.id} to itself.", "Name two runs.")
    if sides[1].change.steps and b.parent != a.id:
        problem = f"{b.id} is a part of {b.parent}, so it cannot be held against {a.id}."
        raise UsageError(problem, f"Take the change from {b.parent} to {b.id}.")
    found = Transfer(sides[0], sides[1], sides[2], a._store.reader)
    request = found.request._replace(
        remark=f"as from {a.id} to {b.id}",
        warnings=tuple(f"Not carried over from {b.id}: {line}" for line in found.unmapped),
    )
    lines = tuple(found.mapped), tuple(found.unmapped)
    return Analogy(mapped=lines[0], unmapped=lines[1], plan=None, run=None), request


def matches(example: Run, steps: Sequence[bytes], runs: Iterable[Run]) -> list[Match]:
    recorded = stored(example)
    if not recorded.trace.processes:
        problem = f"{example.id} has no steps: a fast repeat records no processes."
        raise UsageError(problem, f"Choose them in {example.parent}, which it repeats.")
    if not steps:
        raise UsageError("There are no steps to look for.", "Choose them with --step.")
    process_tree, cwd = ProcessTree(recorded.trace), recorded.container.launch.cwd
    picks = (pick for step in steps for pick in find_steps(process_tree, step, cwd, example.id))
    pattern, found = Pattern(recorded, {pick.process for pick in picks}), []
    for run in runs:
        apart = Run(run._store, run._unit, run._row)  # So that its records are not kept in memory.
        if apart._trace.processes and (processes := pattern.find_in(stored(apart))):
            found.append(Match(run=run, processes=tuple(processes)))
    return found
