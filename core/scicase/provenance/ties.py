"""Which steps are tied to others by locks, System V objects and their kin, or by being watched."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from scicase.provenance.process_tree import ProcessTree, StepRef
from scicase.record import Process, Tie, TieKind

_REASONS: dict[TieKind, str] = {
    "lock": "shares a lock with another step",
    "object": "shares memory, a semaphore or a queue with another step",
    "watcher": "looks at other processes",
    "watched": "is watched or signalled by another process",
}


class Partner(NamedTuple):
    """A step that another cannot do without."""

    step: StepRef | None
    process: int
    overlaps: bool  # They ran at the same time.


class Ties:
    """A run's ties, judged for one step at a time."""

    def __init__(self, process_tree: ProcessTree) -> None:
        self._process_tree = process_tree
        self._groups: dict[int, list[tuple[Process, Tie]]] = defaultdict(list)
        for process in process_tree.trace.processes:
            for tie in process.ties:
                if tie.group:
                    self._groups[tie.group].append((process, tie))

    def reason_to_run(self, step: StepRef) -> str:
        """Return why its ties keep a step from being reused, or "" if they are all its own."""
        for tie, _ in self._reaching_out(step):
            return _REASONS[tie.kind]
        for tie in self._of(step):
            if tie.is_left and all(other.is_left for _, other in self._groups[tie.group]):
                return "leaves shared memory, a semaphore or a queue behind"
        return ""

    def names(self, step: StepRef, kind: TieKind) -> tuple[bytes, ...]:
        """Return the files that a step locked, or the objects that it asked for."""
        return tuple({tie.name: None for tie in self._of(step) if tie.kind == kind and tie.name})

    def partners(self, step: StepRef) -> Iterator[Partner]:
        """Yield the steps without which this one would find something else than it did."""
        process_tree = self._process_tree
        head = process_tree.process(step.process)
        for tie, (process, theirs) in self._reaching_out(step):
            if tie.kind == "watched":
                continue
            other = process_tree.around(process.id)
            if theirs.execs:
                other = StepRef(process.id, theirs.execs - 1)
            overlaps = process.started_ns < head.ended_ns and head.started_ns < process.ended_ns
            yield Partner(other, process.id, overlaps)

    def _of(self, step: StepRef) -> Iterator[Tie]:
        for member in self._process_tree.members(step):
            yield from (tie for tie in member.ties if _is_since(step, member, tie))

    def _reaching_out(self, step: StepRef) -> Iterator[tuple[Tie, tuple[Process, Tie]]]:
        """Yield each tie of the step with each of its other ends that lie outside the step."""
        members = {member.id for member in self._process_tree.members(step)}
        for tie in {(tie.group, tie.kind): tie for tie in self._of(step)}.values():
            for process, theirs in self._groups.get(tie.group, ()):
                if not (process.id in members and _is_since(step, process, theirs)):
                    yield tie, (process, theirs)


def _is_since(step: StepRef, process: Process, tie: Tie) -> bool:
    """Whether a member's tie is the step's, and not that of an earlier program of its process."""
    return process.id != step.process or tie.execs > step.exec
