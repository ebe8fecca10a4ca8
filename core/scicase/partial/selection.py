"""From the steps that the user chose to all that must run with them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from scicase.provenance.family import Pick
from scicase.provenance.footprint import Footprint
from scicase.provenance.timeline import Timeline
from scicase.wording import command_line, short_path

Wanted = tuple[Pick | None, str]
"""A step to pull in, and why."""


class Selection:
    def __init__(self, timeline: Timeline, chosen: Iterable[Pick], downstream: bool) -> None:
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
                index = trace.changes[tick].number or 0
                for reader in self._readers[index] if tick >= start.tick else ():
                    path = short_path(trace.versions[index].path, self._cwd)
                    yield family.reading(reader, index), f"reads {path}"

    def _holding(self, number: int, pipe: int, partner: Pick) -> Pick | None:
        family = self._family
        for place, start in enumerate(family.process(number).execs):
            if any(descriptor.pipe == pipe for descriptor in start.descriptors):
                return Pick(number, place)
        if number in family.ancestors(partner.process):
            chain = [partner.process, *family.ancestors(partner.process)]
            return family.around(chain[chain.index(number) - 1])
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

        distinct = {id(group): sorted(group, key=started) for group in groups.values()}
        return sorted(distinct.values(), key=lambda group: started(group[0]))
