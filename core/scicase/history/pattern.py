"""Search by example: some steps, with the flow of data between them, found again in other runs.

A step matches if it has the name of one in the pattern, and its neighbours match those that the
pattern has. That is graph simulation, which finds every occurrence without a search.
"""

from collections import defaultdict
from collections.abc import Collection

from scicase.diagram.sources import Sources
from scicase.provenance.refinement import Partition
from scicase.record import Recorded

Flow = tuple[int, int]


class Pattern:
    def __init__(self, run: Recorded, processes: Collection[int]) -> None:
        sources = Sources(run, lambda path: False)
        self.names = {sources.names[number - 1].step for number in processes}
        owners, flows = _steps_called(sources, self.names)
        chosen = {step: n for n, step in enumerate(sorted({owners[p] for p in processes}))}
        within = [(chosen[a], chosen[b], "") for a, b in flows if a in chosen and b in chosen]
        # Five hundred like steps ask no more of a run than one of them does.
        kinds = Partition([sources.names[step - 1].step for step in chosen], within)
        kinds.refine(range(len(kinds.cells)))
        self._wanted = {kinds.cell_of[n]: sources.names[s - 1].step for s, n in chosen.items()}
        self._flows = {(kinds.cell_of[a], kinds.cell_of[b]) for a, b, _ in within}

    def find_in(self, run: Recorded) -> list[int]:
        """The ids of the steps that match. None unless all of the pattern does."""
        sources = Sources(run, lambda path: False)
        owners, flows = _steps_called(sources, self.names)
        namesakes = defaultdict(set)
        for step in set(owners.values()):
            namesakes[sources.names[step - 1].step].add(step)
        fitting = {kind: set(namesakes[name]) for kind, name in self._wanted.items()}
        count = -1
        while count != (count := sum(map(len, fitting.values()))):
            for start, end in self._flows:
                kept = [(a, b) for a, b in flows if a in fitting[start] and b in fitting[end]]
                fitting[start] &= {a for a, _ in kept}
                fitting[end] &= {b for _, b in kept}
        return sorted(set().union(*fitting.values())) if all(fitting.values()) else []


def _steps_called(sources: Sources, names: Collection[str]) -> tuple[dict[int, int], set[Flow]]:
    """The step that each process lies in, if it has such a name, and the flow between those."""
    trace, owners = sources.trace, dict[int, int]()
    for process in trace.processes:
        name, above = sources.names[process.id - 1].step, owners.get(process.parent or 0)
        if name in names and not (above and sources.names[above - 1].step == name):
            owners[process.id] = process.id
        elif above:
            owners[process.id] = above
    passed = [
        *((w, p.id) for p in trace.processes for n in p.reads for w in trace.versions[n].writers),
        *((w, r) for pipe in trace.pipes for w in pipe.writers for r in pipe.readers),
    ]
    flows = {(owners[a], owners[b]) for a, b in passed if a in owners and b in owners}
    return owners, {(a, b) for a, b in flows if a != b}
