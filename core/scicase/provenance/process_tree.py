"""Who started whom, and which processes make up a step."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from scicase.record import Exec, Process, Trace


class StepRef(NamedTuple):
    """A step: a process from one of its execs on, with all that it spawned from then."""

    process: int
    exec: int = 0


class ProcessTree:
    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self.children: dict[int | None, list[Process]] = defaultdict(list)
        self.pipes: dict[int, list[int]] = defaultdict(list)
        for process in trace.processes:
            self.children[process.parent].append(process)
        for number, pipe in enumerate(trace.pipes):
            for holder in {*pipe.writers, *pipe.readers}:
                self.pipes[holder].append(number)

    def process(self, number: int) -> Process:
        return self.trace.processes[number - 1]

    def start(self, step: StepRef) -> Exec:
        return self.process(step.process).execs[step.exec]

    def ancestors(self, number: int) -> Iterator[int]:
        while parent := self.process(number).parent:
            yield (number := parent)

    def members(self, step: StepRef) -> list[Process]:
        since = self.start(step).started_ns
        below = [child for child in self.children[step.process] if child.started_ns >= since]
        for member in below:
            below += self.children[member.id]
        return [self.process(step.process), *below]

    def reads(self, step: StepRef) -> list[int]:
        """The versions that the step's own process read, without its children's."""
        process = self.process(step.process)
        earlier = {n for start in process.execs[: step.exec + 1] for n in start.earlier_reads}
        return [index for index in process.reads if index not in earlier]

    def earlier_paths(self, step: StepRef) -> set[int]:
        execs = self.process(step.process).execs[: step.exec + 1]
        return {index for start in execs for index in start.earlier_paths}

    def running_at(self, number: int, time_ns: int) -> StepRef | None:
        """The step that the process was at that time. A fork is part of its parent's."""
        process = self.process(number)
        if place := bisect_right([start.started_ns for start in process.execs], time_ns):
            return StepRef(number, place - 1)
        return self.around(number)

    def changing_at(self, number: int, tick: int) -> StepRef | None:
        """The step that made the journal's line of that index."""
        place = bisect_right([start.tick for start in self.process(number).execs], tick)
        return StepRef(number, place - 1) if place else self.around(number)

    def reading(self, number: int, version: int) -> StepRef | None:
        execs = self.process(number).execs
        place = next((n for n, e in enumerate(execs) if version in e.earlier_reads), len(execs))
        return StepRef(number, place - 1) if place else self.around(number)

    def around(self, number: int) -> StepRef | None:
        """The step that started the process."""
        process = self.process(number)
        return self.running_at(process.parent, process.started_ns) if process.parent else None
