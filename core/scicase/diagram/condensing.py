"""Applies the grouping rules in turn, until the user's own steps and files fit in one picture."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import networkx as nx

from scicase.diagram.naming import kind_of
from scicase.diagram.sources import Sources
from scicase.diagram.steps import Steps
from scicase.provenance.grouping import ancestry_degree, contract, leaders, packability, similarity

if TYPE_CHECKING:
    from scicase.provenance.grouping import Key, Network

# A first view with more nodes than this is folded harder: by name alone, then into stretches.
_COMFORTABLE = 24
_STRETCHES = 6
# Like steps at so many depths of the flow are a loop, and fold. At fewer they stay apart.
_LOOP = 4
# Packing and similarity feed each other. Only a very long chain of helpers needs more turns.
_MAX_TURNS = 12


@dataclass
class Part:
    """A node of the graph being condensed: one step or file, or a family of `members`."""

    number: int
    members: list[Part] = field(default_factory=list)
    packed: list[Part] = field(default_factory=list)

    def each(self) -> list[Part]:
        return self.members or [self]


class Condenser:
    def __init__(self, sources: Sources, steps: Steps) -> None:
        self._sources = sources
        self._steps = steps
        self._graph = _step_graph(sources, steps)
        self._parts = {node: Part(node) for node in self._graph}
        first = sources.first_file
        self._kinds = {node: kind_of(sources.path(node)) for node in self._graph if node >= first}
        # Left behind, and read by no other step: for the pipeline, that is a result.
        self._kept_to_itself = {
            node
            for node in sources.left_behind
            if node in self._graph and len({*nx.all_neighbors(self._graph, node)}) == 1
        }

    def summary(self) -> list[Part]:
        """Similarity and packability in turn."""
        return self._condense(relays=True)

    def workflow(self) -> list[Part]:
        """Ancestry-degree grouping. Files between steps stay nodes."""
        self._pack(relays=False)
        self._merge(ancestry_degree(self._graph, self._sort))
        return self._condense(relays=False)

    def _condense(self, relays: bool) -> list[Part]:
        self._pack(relays=False)
        self._merge(self._siblings())
        self._merge(self._siblings())  # What hung from the turns of a loop is now side by side.
        self._settle(relays, self._sort)
        if len(self._graph) > _COMFORTABLE:
            self._merge(_grouped({n: self._sort(n) for n in self._processes()}))
            self._settle(relays, self._role)
        if len(self._graph) > _COMFORTABLE:
            self._merge(self._stretches())
            self._merge(
                _grouped({n: self._nearest_step(n) for n in self._graph if n in self._kinds})
            )
            self._settle(relays, self._role)
        return [self._parts[node] for node in sorted(self._graph)]

    def _settle(self, relays: bool, key: Key) -> None:
        for _ in range(_MAX_TURNS):
            size = len(self._graph)
            self._merge(similarity(self._graph, key))
            self._pack(relays)
            if len(self._graph) == size:
                return

    def _pack(self, relays: bool) -> None:
        for _ in range(_MAX_TURNS):
            hosts = packability(self._graph, {n for n in self._graph if self._stays(n)}, relays)
            if not hosts:
                return
            for node, host in hosts.items():
                self._parts[host].packed.append(self._parts.pop(node))
            contract(self._graph, hosts)

    def _stays(self, node: int) -> bool:
        """The user's own code, data and results stay in view. A step's name shows its script."""
        sources = self._sources
        if node < sources.first_file:
            is_root = sources.trace.processes[node].parent is None
            return is_root or any(
                part.number in self._steps.meaningful for part in self._parts[node].each()
            )
        role = sources.leaves[node].role
        if role == "code" and not self._parts[node].members:
            script = node - sources.first_file
            return any(
                sources.names[user].script != script for user in self._graph.predecessors(node)
            )
        return role != "intermediate" or node in self._kept_to_itself

    def _merge(self, groups: list[list[int]]) -> None:
        hosts = leaders(groups)
        for group in groups:
            if len(group) > 1:
                parts = [self._parts.pop(node) for node in group]
                members = [member for part in parts for member in part.each()]
                shared = [packed for part in parts if part.members for packed in part.packed]
                self._parts[group[0]] = Part(group[0], members, shared)
        contract(self._graph, hosts)

    def _processes(self) -> list[int]:
        return sorted(node for node in self._graph if node not in self._kinds)

    def _sort(self, node: int) -> Hashable:
        if node in self._kinds:
            return self._sources.leaves[node].role, self._kinds[node]
        return self._sources.names[node].step, self._sources.trace.processes[node].parent is None

    def _role(self, node: int) -> Hashable:
        return self._sources.leaves[node].role if node in self._kinds else self._sort(node)

    def _siblings(self) -> list[list[int]]:
        """Steps that do the same thing to different files."""
        graph, depths = self._graph, self._depths()

        def doing(step: int) -> Hashable:
            takes = (n for n, edge in graph.succ[step].items() if not edge)
            gives = (n for n, edge in graph.pred[step].items() if not edge)
            around = (
                frozenset(self._kinds.get(n) or self._sort(n) for n in side)
                for side in (takes, gives)
            )
            return self._sort(step), *around

        families = []
        for namesakes in _grouped({step: self._sort(step) for step in self._processes()}):
            alike = _grouped({step: doing(step) for step in namesakes})
            by_depth = [_grouped({step: depths[step] for step in family}) for family in alike]
            if self._sources.names[namesakes[0]].script is not None and any(
                len(levels) >= _LOOP for levels in by_depth
            ):
                families.append(namesakes)  # A loop's first and last turns have other files.
                continue
            for family, levels in zip(alike, by_depth, strict=True):
                families += [family] if len(levels) >= _LOOP else levels
        return families

    def _depths(self) -> dict[int, int]:
        """How many steps lie upstream, going by the order of starting, which has no cycles."""
        graph, drivers = self._graph, self._steps.drivers
        depths: dict[int, int] = {}
        for step in self._processes():
            upstream = (
                [] if step in drivers else [n for n, edge in graph.succ[step].items() if not edge]
            )
            for file in upstream:
                if file in self._kinds and file not in depths:
                    depths[file] = max(
                        (depths.get(w, 0) for w in graph.successors(file)), default=0
                    )
            depths[step] = (
                0 if step in drivers else 1 + max((depths.get(n, 0) for n in upstream), default=0)
            )
        return depths

    def _stretches(self) -> list[list[int]]:
        steps = [
            n for n in self._processes() if self._sources.trace.processes[n].parent is not None
        ]
        return _grouped(
            {step: place * _STRETCHES // len(steps) for place, step in enumerate(steps)}
        )

    def _nearest_step(self, file: int) -> Hashable:
        writer = min(self._graph.successors(file), default=None)
        if writer is not None:
            return self._role(file), writer
        return self._role(file), min(self._graph.predecessors(file), default=None)


def _grouped(keys: dict[int, Hashable]) -> list[list[int]]:
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for node, key in keys.items():
        groups[key].append(node)
    return list(groups.values())


def _step_graph(sources: Sources, steps: Steps) -> Network:
    """Steps and the user's files. System files are set aside, to become badges."""
    first, owner = sources.first_file, steps.owner
    graph: Network = nx.DiGraph()
    graph.add_nodes_from(sorted(set(owner)), type="process")
    own = [n for n, leaf in sources.leaves.items() if n >= first and leaf.role != "software"]
    graph.add_nodes_from(own, type="file")
    present = set(own)
    spawns = {(child, parent) for child, parent in sources.spawns if owner[child] == child}
    flows = []
    for edge in sources.edges:
        if edge not in sources.spawns and (max(edge) < first or max(edge) in present):
            a, b = (owner[n] if n < first else n for n in edge)
            # What a helper such as `$(date)` tells its driver is no flow of data worth a node.
            is_aside = max(edge) < first and b not in steps.meaningful and a in steps.drivers
            if a != b and not is_aside:
                flows.append((a, b))
    graph.add_edges_from(flows)
    graph.add_edges_from(sorted(spawns.difference(flows)), spawn=True)
    return graph
