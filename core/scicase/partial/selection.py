"""From the steps that the user chose to all that must run with them."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator

from scicase.provenance.footprint import Footprint
from scicase.provenance.listings import data_listings
from scicase.provenance.process_tree import Pick
from scicase.provenance.timeline import Timeline
from scicase.text import command_line, short_path

Wanted = tuple[Pick | None, str]
"""A step to pull in, and why."""


class Selection:
    def __init__(
        self, timeline: Timeline, chosen: Iterable[Pick], downstream: bool, altered: bool
    ) -> None:
        """`altered`: the steps may now make other names, which a glob of their script would
        find."""
        self._altered = altered
        self._lookers: dict[bytes, list[int]] = defaultdict(list)
        self._listers: dict[bytes, list[int]] = defaultdict(list)
        self._timeline = timeline
        self._family = timeline.family
        self._downstream = downstream
        self._cwd = timeline.run.container.launch.cwd
        self._owners: dict[int, Pick] = {}
        self._readers: dict[int, list[int]] = defaultdict(list)
        self._products: dict[int, list[int]] = defaultdict(list)
        self._companions: list[tuple[int, int]] = []
        self.reasons: dict[Pick, str] = {}  # Only the outermost. A chosen step has no reason.
        trace = timeline.run.trace
        for process in trace.processes if downstream else ():
            for index in process.reads:
                self._readers[index].append(process.id)
            for index in process.looked:
                self._lookers[trace.paths[index]].append(process.id)
            for folder in data_listings(trace, process):
                self._listers[folder].append(process.id)
        for tick, change in enumerate(trace.changes if downstream else ()):
            if change.operation == "sealed":
                for writer in trace.versions[change.number or 0].writers:
                    self._products[writer].append(tick)
        self.add([(pick, "") for pick in sorted(chosen)])

    def add(self, wanted: Iterable[Wanted]) -> bool:
        """Take these in, and all that they bring. Return whether any was new."""
        before, waiting = dict(self.reasons), list(wanted)
        for pick, reason in waiting:
            if pick is None or self._covers(pick):
                continue
            members = self._family.members(pick)
            for member in members:
                self.reasons.pop(self._owners.get(member.id, pick), None)
                self._owners[member.id] = pick
            self.reasons[pick] = reason
            waiting += self._brought_by(pick)
        return self.reasons != before

    def footprints(self) -> list[Footprint]:
        """One for each set of steps that must run side by side, in the order of starting."""
        while True:
            footprints = [Footprint(self._timeline, group) for group in self._groups()]
            wanted, known = [], len(self._companions)
            for footprint in footprints:
                for tick, change in footprint.intruders:
                    self._companions.append((footprint.picks[0].process, change.process))
                    name = short_path(change.path, self._cwd)
                    reason = f"changes {name} while {self.name(footprint.picks[0])} runs"
                    wanted.append((self._family.changing_at(change.process, tick), reason))
            is_regrouped = len(self._companions) > known and len(self._groups()) < len(footprints)
            if not self.add(wanted) and not is_regrouped:
                return footprints

    def name(self, pick: Pick) -> str:
        return command_line(self._family.start(pick).argv, 40)

    def _covers(self, pick: Pick) -> bool:
        owner = self._owners.get(pick.process)
        return owner is not None and (owner.process != pick.process or owner.exec <= pick.exec)

    def _brought_by(self, pick: Pick) -> Iterator[Wanted]:
        family, trace, name = self._family, self._timeline.run.trace, self.name(pick)
        start = family.start(pick)
        if any(d.kind == "other" and not d.path for d in start.descriptors):
            yield family.around(pick.process), f"gives {name} a socket or a nameless file"
        inherited = {d.pipe for d in start.descriptors if d.pipe is not None and d.end != 0}
        if inherited and (start.primed or pick.exec):
            earlier = Pick(pick.process) if pick.exec else family.around(pick.process)
            yield earlier, f"uses a pipe before {name} takes it over"
        members = family.members(pick)
        named = {n for member in members for n in family.pipes[member.id] if trace.pipes[n].named}
        for number in sorted(inherited | named):
            for holder in (*trace.pipes[number].writers, *trace.pipes[number].readers):
                self._companions.append((pick.process, holder))
                if self._owners.get(holder) != pick:
                    yield self._holding(holder, number, pick), f"shares a pipe with {name}"
        for member in members if self._downstream else ():
            for tick in self._products[member.id]:
                if tick >= start.tick:
                    yield from self._dependents(pick, tick)

    def _dependents(self, pick: Pick, tick: int) -> Iterator[Wanted]:
        """Of the version that the journal's line reports."""
        family, change = self._family, self._timeline.changes[tick]
        index, name = change.number or 0, short_path(change.path, self._cwd)
        for reader in self._readers[index]:
            yield family.reading(reader, index), f"reads {name}"
        above, since = set(family.ancestors(pick.process)), family.start(pick).started_ns
        for number in self._lookers[change.path]:
            process = family.process(number)
            if process.started_ns > since and self._is_current(tick, process.ended_tick):
                yield family.running_at(number, process.ended_ns), f"looks at {name}"
        for number in self._listers[os.path.dirname(change.path)]:
            if number in above and self._altered:
                yield self._around(number, pick), f"lists the folder of {name}"
            elif family.process(number).started_ns > since:
                yield (
                    family.running_at(number, family.process(number).ended_ns),
                    f"lists the folder of {name}",
                )

    def _is_current(self, tick: int, later: int) -> bool:
        node = self._timeline.subjects[tick]
        return (
            node is not None
            and node.at(later).digest == node.at(tick + 1).digest
            and node.at(later).links > 0
        )

    def _around(self, ancestor: int, pick: Pick) -> Pick | None:
        chain = [pick.process, *self._family.ancestors(pick.process)]
        return self._family.around(chain[chain.index(ancestor) - 1])

    def _holding(self, number: int, pipe: int, partner: Pick) -> Pick | None:
        family = self._family
        for place, start in enumerate(family.process(number).execs):
            if any(descriptor.pipe == pipe for descriptor in start.descriptors):
                return Pick(number, place)
        if number in family.ancestors(partner.process):
            return self._around(number, partner)
        return Pick(number) if family.process(number).execs else family.around(number)

    def _groups(self) -> list[list[Pick]]:
        groups = {pick: [pick] for pick in self.reasons}
        for pair in self._companions:
            a, b = (groups.get(self._owners.get(process, Pick(0))) for process in pair)
            if a and b and a is not b:
                a += b
                groups.update(dict.fromkeys(b, a))

        def started(pick: Pick) -> int:
            return self._family.start(pick).started_ns

        distinct = {id(group): sorted(group) for group in groups.values()}
        return sorted(distinct.values(), key=lambda group: min(map(started, group)))
