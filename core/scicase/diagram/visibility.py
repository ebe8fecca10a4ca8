"""From a hierarchy and what the user has opened, to the nodes and links that are in view."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Literal

from scicase.diagram.hierarchy import build_hierarchy
from scicase.diagram.model import REST, Badge, Link, Node, Openness, Picture, Shown, View
from scicase.diagram.naming import name_files
from scicase.diagram.software import is_commonplace
from scicase.diagram.sources import Sources
from scicase.gc_tuning import collector_paused
from scicase.text import counted

ROOMY = 16
"""A group with more members opens to a few of them. The others are picked from its table."""

_FIRST_FEW = 3


class Diagram:
    @collector_paused()
    def __init__(self, sources: Sources, view: View) -> None:
        self.sources = sources
        self.view = view
        self.top, self._packages, self.counted = build_hierarchy(sources, view)
        self.nodes: dict[str, Node] = {}
        self._parents: dict[str, str] = {}
        self._numbers: dict[str, list[int]] = {}
        waiting = list(self.top)
        for node in waiting:
            self.nodes[node.id] = node
            self._parents.update((child.id, node.id) for child in node.children)
            waiting += node.children

    def numbers(self, node: Node) -> list[int]:
        """Its leaves, as the sources number them."""
        if not node.children:
            return [self.sources.number(node.id)]
        if node.id not in self._numbers:
            self._numbers[node.id] = [self.sources.number(leaf.id) for leaf in node.leaves()]
        return self._numbers[node.id]

    def ancestors(self, node: str) -> list[str]:
        chain = []
        while node in self._parents:
            node = self._parents[node]
            chain.append(node)
        return chain

    def revealing(self, state: Openness, node: str) -> Openness:
        """Open the way to a node."""
        above = self.ancestors(node)
        return Openness(state.opened.union(above), state.picked.union([node, *above]))

    def everything(self) -> Openness:
        return Openness(frozenset(self.nodes), frozenset(self.nodes))

    def holds(self, node: Node) -> str:
        processes = sum(number < self.sources.first_file for number in self.numbers(node))
        amounts = (processes, "process"), (len(self.numbers(node)) - processes, "file")
        return ", ".join(counted(amount, noun) for amount, noun in amounts if amount)

    def picture(self, state: Openness) -> Picture:
        shown: list[Shown] = []
        stand_in: dict[int, str] = {}  # For each leaf, the visible node that it is or lies within.
        for node in self.top:
            self._show(node, None, state, shown, stand_in)
        drawn = {p for p in self._packages if p in state.opened or p in state.picked}
        visible = {node.id: node for node in shown}
        drawn = {p for p in drawn if p in visible}
        drawn |= {
            p
            for p in self._packages
            if p in visible and self.nodes[self._parents[p]].type == "process"
        }
        links, users = self._links(stand_in, visible, drawn)
        badges = self._badges(users) if self.view == "summary" else {}
        nodes = tuple(n._replace(badges=badges[n.id]) if n.id in badges else n for n in shown)
        return Picture(
            nodes, tuple(links if self.view == "full" else _mark_implied(links, visible))
        )

    def _show(
        self,
        node: Node,
        parent: str | None,
        state: Openness,
        shown: list[Shown],
        stand_in: dict[int, str],
    ) -> None:
        facts = node.id, node.type, node.role, node.label
        if not node.children or node.id not in state.opened:
            if node.children:
                has_count = node.id in self.counted
                label_says_all = node.type == "file" and (has_count or node.role != "software")
                caption = "" if label_says_all else self.holds(node)
                is_stack = has_count or node.type == "file"
                shown.append(Shown(*facts, "closed", parent, caption, is_stack=is_stack))
            else:
                shown.append(Shown(*facts, "leaf", parent))
            stand_in.update(dict.fromkeys(self.numbers(node), node.id))
            return
        shown.append(Shown(*facts, "open", parent))
        others = []
        for place, child in enumerate(node.children):
            if len(node.children) <= ROOMY or place < _FIRST_FEW or child.id in state.picked:
                self._show(child, node.id, state, shown, stand_in)
            else:
                others.append(child)
        if others:
            rest = node.id + REST
            label = f"{len(others):,} more"
            role = "step" if node.type == "process" else node.role
            shown.append(Shown(rest, node.type, role, label, "rest", node.id, is_stack=True))
            stand_in.update((number, rest) for child in others for number in self.numbers(child))

    @cached_property
    def _package_of(self) -> dict[int, str]:
        return {number: p for p in self._packages for number in self.numbers(self.nodes[p])}

    def _links(
        self, stand_in: dict[int, str], visible: dict[str, Shown], drawn: set[str]
    ) -> tuple[list[Link], dict[str, set[str]]]:
        """The links, and the visible users of each package that is not `drawn`."""
        sources, package_of = self.sources, self._package_of
        users: dict[str, set[str]] = defaultdict(set)
        carried: dict[tuple[str, str], dict[int, None]] = {}
        kinds: dict[tuple[str, str], Literal["data", "pipe"]] = {}
        for edge in sources.edges:
            dependent, origin = edge
            file = max(edge)
            package = package_of.get(file)
            if package and package not in drawn:
                users[package].add(stand_in[min(edge)])
                continue
            pair = stand_in[origin], stand_in[dependent]
            if pair[0] != pair[1]:
                files = carried.setdefault(pair, {})
                if file >= sources.first_file:
                    files[file] = None
                elif edge in sources.bridges:
                    kinds[pair] = "data"
                elif edge not in sources.spawns:
                    kinds.setdefault(pair, "pipe")
        links = []
        for pair, files in carried.items():
            if not files:
                links.append(Link(*pair, kinds.get(pair, "spawn")))
            elif visible[pair[0]].type == visible[pair[1]].type == "process":
                label = name_files([sources.path(file) for file in files])
                links.append(Link(*pair, "data", label, self._holder(list(files))))
            else:
                links.append(Link(*pair, "data"))
        return links, users

    def _holder(self, files: list[int]) -> str:
        """The group that has just these files, or else the first of them."""
        first = self.sources.leaves[files[0]].id
        exact = (a for a in self.ancestors(first) if len(self.numbers(self.nodes[a])) == len(files))
        return next(exact, first)

    def _badges(self, users: dict[str, set[str]]) -> dict[str, tuple[Badge, ...]]:
        """What sets a step apart comes first."""
        rank = {package: place for place, package in enumerate(self._packages)}
        badges: dict[str, list[Badge]] = defaultdict(list)
        for package in sorted(
            users, key=lambda p: (is_commonplace(self._packages[p]), len(users[p]), rank[p])
        ):
            for user in users[package]:
                badges[user].append(Badge(package, self._packages[package]))
        return {user: tuple(found) for user, found in badges.items()}


def _mark_implied(links: list[Link], visible: dict[str, Shown]) -> Iterable[Link]:
    """A driver starts every step. Only its links to those that nothing else leads to are drawn."""
    makers: dict[str, set[str]] = defaultdict(set)
    for link in links:
        if link.kind != "spawn":
            makers[link.end].add(link.start)
    starts = Counter(link.start for link in links if link.kind == "spawn")

    def follows_a_step(node: str) -> bool:
        return any(visible[m].type == "process" or makers[m] - {node} for m in list(makers[node]))

    marked = [
        link._replace(implied=True) if link.kind == "spawn" and follows_a_step(link.end) else link
        for link in links
    ]
    starts.subtract(link.start for link in marked if link.implied)
    for link in marked:  # Its first link stays in any case, so that no driver floats free.
        keep = link.implied and not starts[link.start]
        starts[link.start] += keep
        yield link._replace(implied=False) if keep else link
