"""Along which steps a change can pass in a recorded run."""

import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Literal, NamedTuple

from scicase.filestate import is_within
from scicase.provenance.listings import data_listings
from scicase.provenance.process_tree import ProcessTree, StepRef
from scicase.record import Process, Trace


class Use(NamedTuple):
    """What a step did with a path. A search for modules lists a folder too, but not for data."""

    step: StepRef
    verb: Literal["reads", "looks at", "looks for", "lists", "searches"]
    path: bytes


class Flow:
    """The steps of a run, each without those that it starts, and which one affects which.

    Nothing passes through the `cut` paths, since the user gives those.
    """

    def __init__(self, trace: Trace, cut: Collection[bytes]) -> None:
        self.tree = ProcessTree(trace)
        self.uses: list[Use] = []
        self.affects: dict[StepRef, set[StepRef]] = defaultdict(set)
        self.depends_on: dict[StepRef, set[StepRef]] = defaultdict(set)
        self.code: dict[StepRef, set[int]] = defaultdict(set)  # Versions that it found and read.
        self._cut = cut
        self._makers: dict[bytes, set[StepRef]] = defaultdict(set)
        self._fillers: dict[bytes, set[StepRef]] = defaultdict(set)  # By folder.
        self._note_changes(trace)
        for process in trace.processes:
            self._note_reads(trace, process)
            self._note_looks(trace, process)
            for step in (StepRef(process.id, place) for place in range(len(process.execs))):
                self._join([self.starter(step)], step)
        for pipe in trace.pipes:
            for reader in pipe.readers:
                self._join(map(self._last_step, pipe.writers), self._last_step(reader))

    def starter(self, step: StepRef) -> StepRef | None:
        """The step that started this one, or that its process was before."""
        return step._replace(exec=step.exec - 1) if step.exec else self.tree.around(step.process)

    def starters(self, step: StepRef) -> Iterator[StepRef]:
        while outer := self.starter(step):
            yield (step := outer)

    def started(self, step: StepRef) -> int:
        return self.tree.start(step).started_ns

    def _last_step(self, number: int) -> StepRef | None:
        return self.tree.running_at(number, self.tree.process(number).ended_ns)

    def _join(self, causes: Iterable[StepRef | None], step: StepRef | None) -> None:
        for cause in causes:
            if cause and step and cause != step:
                self.affects[cause].add(step)
                self.depends_on[step].add(cause)

    def _is_cut(self, path: bytes) -> bool:
        return any(is_within(path, given) for given in self._cut)

    def _note_changes(self, trace: Trace) -> None:
        for tick, change in enumerate(trace.changes):
            if change.is_report:
                continue
            if step := self.tree.changing_at(change.process, tick):
                self._makers[change.path].add(step)
                self._fillers[os.path.dirname(change.path)].add(step)
                if change.source and change.operation in ("rename", "exchange"):
                    self.uses.append(Use(step, "reads", change.source))
                    self._join(self._earlier(self._makers, change.source, change.process), step)
        for version in trace.versions:
            self._makers[version.path].update(filter(None, map(self._last_step, version.writers)))

    def _earlier(
        self, makers: dict[bytes, set[StepRef]], path: bytes, user: int
    ) -> Iterator[StepRef]:
        if path in makers and not self._is_cut(path):
            ended = self.tree.process(user).ended_ns
            yield from (maker for maker in makers[path] if self.started(maker) < ended)

    def _note_reads(self, trace: Trace, process: Process) -> None:
        for index in process.reads:
            version, step = trace.versions[index], self.tree.reading(process.id, index)
            if step is None:
                continue
            self.uses.append(Use(step, "reads", version.path))
            if not version.writers:
                self.code[step].add(index)
            elif not self._is_cut(version.path):
                self._join(map(self._last_step, version.writers), step)
            # A file that was moved here, or whose mode was set, is another step's work too.
            movers = self._earlier(self._makers, version.path, process.id)
            self._join(
                (mover for mover in movers if self.started(mover) < self.started(step)), step
            )

    def _note_looks(self, trace: Trace, process: Process) -> None:
        last, for_data = self._last_step(process.id), data_listings(trace, process)
        if last is None:
            return
        earlier = {
            index: self.starter(StepRef(process.id, place))
            for place, start in enumerate(process.execs)
            for index in start.earlier_paths
        }
        for index in process.looked:
            step, path = earlier.get(index) or last, trace.paths[index]
            self.uses.append(Use(step, "looks at", path))
            if path not in self._fillers:  # Many steps make sure of the folder that they write to.
                self._join(self._earlier(self._makers, path, process.id), step)
        for index in process.missed:
            self.uses.append(Use(earlier.get(index) or last, "looks for", trace.paths[index]))
        for index in process.listed:
            step, path = earlier.get(index) or last, trace.paths[index]
            self.uses.append(Use(step, "lists" if path in for_data else "searches", path))
            if path in for_data:
                self._join(self._earlier(self._fillers, path, process.id), step)


def closure(
    seeds: Iterable[StepRef], following: Callable[[StepRef], Iterable[StepRef]]
) -> set[StepRef]:
    found = set(seeds)
    waiting = list(found)
    for step in waiting:
        new = set(following(step)) - found
        found |= new
        waiting += new
    return found
