"""Nests every process and file under the few nodes of a first view."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

import networkx as nx

from scicase.diagram.condensing import Condenser, Part
from scicase.diagram.model import Node, NodeType, Role, View
from scicase.diagram.naming import kind_of, name_files, shorten, times
from scicase.diagram.software import is_commonplace
from scicase.diagram.sources import Sources
from scicase.diagram.steps import find_steps
from scicase.provenance.grouping import annotation, packability
from scicase.text import printable

if TYPE_CHECKING:
    from scicase.provenance.grouping import Network

MAX_OPENINGS = 3
"""With one more click to select it, any node is at most four from the top."""

_FEW = 3  # So many of one kind stay apart inside a group.


class Hierarchy(NamedTuple):
    top: tuple[Node, ...]
    packages: dict[str, str]  # The name of each node that can be a badge, by its id.
    counted: set[
        str
    ]  # The ids of the families of steps and the packages whose labels give a count.


def build_hierarchy(sources: Sources, view: View) -> Hierarchy:
    if view == "full":
        return Hierarchy(tuple(sources.leaves.values()), {}, set())
    return _Builder(sources).build(view)


class _Builder:
    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self._steps = find_steps(sources)
        self._last_meaningful = max(self._steps.meaningful, default=0)
        self._ids = count(1)
        self._counted: set[str] = set()
        self._within: dict[int, list[int]] = defaultdict(list)
        for child, parent in sorted(sources.spawns):
            if self._steps.owner[child] != child:
                self._within[parent].append(child)

    def build(self, view: View) -> Hierarchy:
        condenser = Condenser(self._sources, self._steps)
        parts = condenser.summary() if view == "summary" else condenser.workflow()
        top = [self._node(part, MAX_OPENINGS) for part in parts]
        packages = self._packages()
        if packages:
            top = self._with_software(top, list(packages.values()), may_pack=view == "summary")
        self._counted.update(node.id for node in packages.values() if len(node.children) > 1)
        names = {node.id: name for name, node in packages.items()}
        return Hierarchy(tuple(top), names, self._counted)

    def _group(self, kind: NodeType, label: str, role: Role, children: Iterable[Node]) -> Node:
        return Node(f"g{next(self._ids)}", kind, label, role, tuple(children))

    def _node(self, part: Part, openings: int) -> Node:
        """`openings`: how many levels there may be below it, at least one."""
        sources = self._sources
        if part.number >= sources.first_file:
            return self._files([member.number for member in part.each()])
        role: Role = (
            "driver" if part.number in self._steps.drivers and self._drives(part) else "step"
        )
        if part.members:
            label = self._family_label([member.number for member in part.members])
            inside = [*self._contents(part.packed, openings), *self._each(part.members, openings)]
            family = self._group("process", label, "step", inside)
            self._counted.add(family.id)
            return family
        helpers = [Part(child) for child in self._within[part.number]]
        inside = self._contents([*helpers, *part.packed], openings)
        leaf = sources.leaves[part.number]
        label = shorten(printable(sources.names[part.number].step))
        return self._group("process", label, role, [leaf, *inside]) if inside else leaf

    def _drives(self, part: Part) -> bool:
        """A lone script that only has helpers is a step like any other."""
        return self._last_meaningful > part.number

    def _each(self, parts: Sequence[Part], openings: int) -> list[Node]:
        if openings > 1:
            return [self._node(part, openings - 1) for part in parts]
        return [self._sources.leaves[number] for number in self._flat(parts)]

    def _flat(self, parts: Sequence[Part]) -> list[int]:
        numbers, waiting = [], list(parts)
        for part in waiting:
            if not part.members:
                numbers.append(part.number)
                waiting += map(Part, self._within.get(part.number, ()))
            waiting += [*part.members, *part.packed]
        return sorted(numbers)

    def _contents(self, parts: Sequence[Part], openings: int) -> list[Node]:
        """What is packed in a step, with many of one kind folded again."""
        sources = self._sources
        alike: dict[Hashable, list[Part]] = defaultdict(list)
        for part in parts:
            is_file = part.number >= sources.first_file
            key = kind_of(sources.path(part.number)) if is_file else sources.names[part.number].step
            alike[is_file, key, part.number if part.members else None].append(part)
        folded = []
        for group in alike.values():
            folded += [Part(group[0].number, group)] if len(group) > _FEW else group
        return self._each(folded, openings)

    def _family_label(self, steps: Sequence[int]) -> str:
        names = [shorten(printable(self._sources.names[step].step)) for step in sorted(steps)]
        if len(set(names)) == 1:
            return times(names[0], len(names))
        return f"{names[0]} … {names[-1]}\n{len(names):,} steps"

    def _files(self, numbers: Sequence[int]) -> Node:
        leaves = [self._sources.leaves[number] for number in sorted(numbers)]
        if len(leaves) == 1:
            return leaves[0]
        label = name_files([self._sources.path(number) for number in numbers])
        return self._group("file", label, leaves[0].role, leaves)

    def _packages(self) -> dict[str, Node]:
        sources = self._sources
        members: dict[str, list[Node]] = defaultdict(list)
        for number, leaf in sources.leaves.items():
            if leaf.role == "software":
                path = sources.trace.versions[number - sources.first_file].path
                members[sources.package_of(path)].append(leaf)
        ordered = sorted(
            members, key=lambda name: (is_commonplace(name), -len(members[name]), name)
        )
        return {
            name: self._group(
                "file", times(shorten(name), len(members[name])), "software", members[name]
            )
            for name in ordered
        }

    def _with_software(self, top: list[Node], packages: list[Node], may_pack: bool) -> list[Node]:
        """A package that one node alone uses is packed in it. The others become badges."""
        nodes = [*top, *packages]
        place = {
            self._sources.number(leaf.id): n
            for n, node in enumerate(nodes)
            for leaf in node.leaves()
        }
        uses: Network = nx.DiGraph()
        uses.add_nodes_from((n, {"type": node.type}) for n, node in enumerate(nodes))
        between = {(place[a], place[b]) for a, b in self._sources.edges}
        uses.add_edges_from(edge for edge in between if max(edge) >= len(top))
        keep = {*range(len(top)), *annotation(uses)}
        hosts = packability(uses, keep) if may_pack else {}
        for package, host in sorted(hosts.items()):
            node = nodes[host]
            if not node.children:
                node = self._group("process", node.label, node.role, [node])
            nodes[host] = replace(node, children=(*node.children, nodes[package]))
        shared = [nodes[n] for n in range(len(top), len(nodes)) if n not in hosts]
        legend = [self._group("file", "Software", "software", shared)] if shared else []
        return [*nodes[: len(top)], *legend]
