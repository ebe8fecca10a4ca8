"""Finds the runs that have some steps of an example, with data flowing between them alike."""

from collections.abc import Iterable, Iterator, Sequence

from scicase.errors import UsageError
from scicase.history.pattern import Pattern
from scicase.provenance.process_tree import ProcessTree
from scicase.provenance.step_names import find_steps
from scicase.store.stored_run import StoredRun


def runs_like(
    example: StoredRun, steps: Sequence[bytes], runs: Iterable[StoredRun]
) -> Iterator[tuple[StoredRun, tuple[int, ...]]]:
    """Each run that matches, with the ids of its matching steps."""
    recorded = example.recorded()
    if not recorded.trace.processes:
        problem = f"{example.name} has no steps: a fast repeat records no processes."
        raise UsageError(problem, f"Choose them in {example.parent_name}, which it repeats.")
    if not steps:
        raise UsageError("There are no steps to look for.", "Choose them with --step.")
    tree, cwd = ProcessTree(recorded.trace), recorded.container.launch.cwd
    chosen = {
        found.process for step in steps for found in find_steps(tree, step, cwd, example.name)
    }
    pattern = Pattern(recorded, chosen)
    for run in runs:
        loaded = run.unloaded()
        if loaded.trace.processes and (processes := pattern.find_in(loaded.recorded())):
            yield run, tuple(processes)
