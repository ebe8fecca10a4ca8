"""What rules out reusing a step whatever its inputs are: a failure, variation or a mark."""

from collections.abc import Callable, Collection, Iterable, Iterator
from typing import NamedTuple

from scicase.provenance.process_tree import ProcessTree, StepRef
from scicase.provenance.timeline import Timeline
from scicase.record import Exec, Trace, status_of_steps
from scicase.reuse.step_identity import StepIdentity, identity_of

Command = tuple[bytes, tuple[bytes, ...]]
"""A step's folder and arguments."""


class Supplier(NamedTuple):
    """A run, or a stage of one, whose steps may be reused."""

    timeline: Timeline
    has_failed: bool  # Of the whole run: a later stage may have failed for want of an earlier one.
    varied: Collection[StepIdentity]

    def bar(self, step: StepRef, is_marked: Callable[[Exec], bool]) -> str:
        """Complete "The step runs, since it …", or return "" if nothing here is against it."""
        tree = self.timeline.process_tree
        if _is_inside_marked(tree, step, is_marked):
            return "is part of a step that is marked as always-run"
        members = tree.members(step)
        if self.has_failed and status_of_steps(member.exit_code for member in members):
            is_own = members[0].exit_code != 0
            return f"{'failed' if is_own else 'holds a step that failed'} in a run that failed"
        for member in members if self.varied else ():
            first = step.exec if member.id == step.process else 0
            for place in range(first, len(member.execs)):
                if identity_of(tree, StepRef(member.id, place)) in self.varied:
                    who = "gave" if member.id == step.process else "holds a step that gave"
                    return f"{who} other results for the same inputs in a repeat"
        return ""


def _is_inside_marked(tree: ProcessTree, step: StepRef, is_marked: Callable[[Exec], bool]) -> bool:
    """A marked script may leave its random draw to a program that it starts.

    The command itself does not count: a mark such as `sh` is rarely meant for all of the run.
    """
    outer = tree.around(step.process)
    while outer and tree.process(outer.process).parent is not None:
        if any(map(is_marked, tree.process(outer.process).execs[: outer.exec + 1])):
            return True
        outer = tree.around(outer.process)
    return False


def command_of(start: Exec) -> Command:
    return start.cwd, start.argv


def commands_that_must_run(
    traces: Iterable[Trace], varied: Collection[StepIdentity], is_marked: Callable[[Exec], bool]
) -> Iterator[Command]:
    """Yield the steps that are marked or known to vary, and their kin that must run too.

    The record of a reused step lacks what is inside it, so only other runs can tell that.
    """
    for trace in traces:
        tree = ProcessTree(trace)
        for process in trace.processes:
            for place, start in enumerate(process.execs):
                step = StepRef(process.id, place)
                if _is_inside_marked(tree, step, is_marked):
                    yield command_of(start)
                if is_marked(start) or (varied and identity_of(tree, step) in varied):
                    above = (tree.process(number) for number in tree.ancestors(process.id))
                    yield from map(command_of, process.execs[: place + 1])
                    yield from (command_of(outer) for p in above for outer in p.execs)
