"""From the steps that the user chose to all that must run with them."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator

from scicase.provenance.footprint import Footprint
from scicase.provenance.listings import data_listings
from scicase.provenance.process_tree import StepRef
from scicase.provenance.timeline import Timeline
from scicase.record import Trace
from scicase.text import command_line, short_path

Wanted = tuple[StepRef | None, str]
"""A step to pull in, and why."""


class Selection:
    """The chosen steps, and those that they cannot run without, each with its reason.

    With `downstream`, the steps that use their outputs join too. `altered` says that the steps may
    now make other names, which a glob in the script around them would find.
    """

    def __init__(
        self, timeline: Timeline, chosen: Iterable[StepRef], downstream: bool, altered: bool
    ) -> None:
        self._altered = altered
        self._lookers: dict[bytes, list[int]] = defaultdict(list)
        self._listers: dict[bytes, list[int]] = defaultdict(list)
        self._timeline = timeline
        self._process_tree = timeline.process_tree
        self._downstream = downstream
        self._cwd = timeline.run.container.launch.cwd
        self._owners: dict[int, StepRef] = {}
        self._readers: dict[int, list[int]] = defaultdict(list)
        self._products: dict[int, list[int]] = defaultdict(list)
        self._companions: list[tuple[int, int]] = []
        self.reasons: dict[StepRef, str] = {}  # Only the outermost. A chosen step has no reason.
        if downstream:
            self._index_uses(timeline.run.trace)
        self.add([(step, "") for step in sorted(chosen)])

    def _index_uses(self, trace: Trace) -> None:
        """Note who wrote each version, and who read it, looked at it or listed its folder."""
        for process in trace.processes:
            for index in process.reads:
                self._readers[index].append(process.id)
            for index in process.looked:
                self._lookers[trace.paths[index]].append(process.id)
            for folder in data_listings(trace, process):
                self._listers[folder].append(process.id)
        for tick, change in enumerate(trace.changes):
            if change.operation == "sealed":
                for writer in trace.versions[change.number or 0].writers:
                    self._products[writer].append(tick)

    def add(self, wanted: Iterable[Wanted]) -> bool:
        """Add these steps, and all that they need. Return whether any was new."""
        before, waiting = dict(self.reasons), list(wanted)
        for step, reason in waiting:
            if step is None or self._covers(step):
                continue
            members = self._process_tree.members(step)
            for member in members:
                self.reasons.pop(self._owners.get(member.id, step), None)
                self._owners[member.id] = step
            self.reasons[step] = reason
            waiting += self._brought_by(step)
        return self.reasons != before

    def footprints(self) -> list[Footprint]:
        """Return a footprint for each group of steps that run side by side, in starting order.

        Steps that changed a group's files while it ran are added first.
        """
        while True:
            footprints = [Footprint(self._timeline, group) for group in self._groups()]
            wanted, known = [], len(self._companions)
            for footprint in footprints:
                for tick, change in footprint.intruders:
                    self._companions.append((footprint.picks[0].process, change.process))
                    name = short_path(change.path, self._cwd)
                    reason = f"changes {name} while {self.name(footprint.picks[0])} runs"
                    wanted.append((self._process_tree.changing_at(change.process, tick), reason))
            is_regrouped = len(self._companions) > known and len(self._groups()) < len(footprints)
            if not self.add(wanted) and not is_regrouped:
                return footprints

    def name(self, step: StepRef) -> str:
        """Return a step's command line, shortened for a reason's text."""
        return command_line(self._process_tree.start(step).argv, 40)

    def _covers(self, step: StepRef) -> bool:
        owner = self._owners.get(step.process)
        return owner is not None and (owner.process != step.process or owner.exec <= step.exec)

    def _brought_by(self, step: StepRef) -> Iterator[Wanted]:
        """Yield the steps that must run if this one does."""
        process_tree, trace, name = self._process_tree, self._timeline.run.trace, self.name(step)
        start = process_tree.start(step)
        if any(d.kind == "other" and not d.path for d in start.descriptors):
            yield process_tree.around(step.process), f"gives {name} a socket or a nameless file"
        inherited = {d.pipe for d in start.descriptors if d.pipe is not None and d.end != 0}
        if inherited and (start.primed or step.exec):
            earlier = StepRef(step.process) if step.exec else process_tree.around(step.process)
            yield earlier, f"uses a pipe before {name} takes it over"
        members = process_tree.members(step)
        named = {
            n for member in members for n in process_tree.pipes[member.id] if trace.pipes[n].named
        }
        for number in sorted(inherited | named):
            for holder in (*trace.pipes[number].writers, *trace.pipes[number].readers):
                self._companions.append((step.process, holder))
                if self._owners.get(holder) != step:
                    yield self._holding(holder, number, step), f"shares a pipe with {name}"
        for partner in self._timeline.ties.partners(step):
            if partner.overlaps:
                self._companions.append((step.process, partner.process))
            yield partner.step, f"shares a lock or memory with {name}, or is watched by it"
        if not self._downstream:
            return
        for member in members:
            for tick in self._products[member.id]:
                if tick >= start.tick:
                    yield from self._dependents(step, tick)

    def _dependents(self, step: StepRef, tick: int) -> Iterator[Wanted]:
        """Yield the steps that use the version which was sealed at this tick."""
        process_tree, change = self._process_tree, self._timeline.changes[tick]
        index, name = change.number or 0, short_path(change.path, self._cwd)
        for reader in self._readers[index]:
            yield process_tree.reading(reader, index), f"reads {name}"
        above = set(process_tree.ancestors(step.process))
        since = process_tree.start(step).started_ns
        for number in self._lookers[change.path]:
            process = process_tree.process(number)
            if process.started_ns > since and self._is_current(tick, process.ended_tick):
                yield process_tree.running_at(number, process.ended_ns), f"looks at {name}"
        for number in self._listers[os.path.dirname(change.path)]:
            if number in above and self._altered:
                yield self._around(number, step), f"lists the folder of {name}"
            elif process_tree.process(number).started_ns > since:
                yield (
                    process_tree.running_at(number, process_tree.process(number).ended_ns),
                    f"lists the folder of {name}",
                )

    def _is_current(self, tick: int, later: int) -> bool:
        node = self._timeline.subjects[tick]
        return (
            node is not None
            and node.at(later).digest == node.at(tick + 1).digest
            and node.at(later).links > 0
        )

    def _around(self, ancestor: int, step: StepRef) -> StepRef | None:
        chain = [step.process, *self._process_tree.ancestors(step.process)]
        return self._process_tree.around(chain[chain.index(ancestor) - 1])

    def _holding(self, number: int, pipe: int, partner: StepRef) -> StepRef | None:
        process_tree = self._process_tree
        for place, start in enumerate(process_tree.process(number).execs):
            if any(descriptor.pipe == pipe for descriptor in start.descriptors):
                return StepRef(number, place)
        if number in process_tree.ancestors(partner.process):
            return self._around(number, partner)
        return (
            StepRef(number) if process_tree.process(number).execs else process_tree.around(number)
        )

    def _groups(self) -> list[list[StepRef]]:
        groups = {step: [step] for step in self.reasons}
        for pair in self._companions:
            a, b = (groups.get(self._owners.get(process, StepRef(0))) for process in pair)
            if a and b and a is not b:
                a += b
                groups.update(dict.fromkeys(b, a))

        def started(step: StepRef) -> int:
            return self._process_tree.start(step).started_ns

        distinct = {id(group): sorted(group) for group in groups.values()}
        return sorted(distinct.values(), key=lambda group: min(map(started, group)))
