"""One picture of two runs. Many of one kind and class fold into one node."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple, TypeVar

from scicase.diagram.model import Link, NodeType, Picture, Shown, State
from scicase.diagram.naming import kind_of, name_files, shorten, times
from scicase.history.merging import Merger, Twin
from scicase.history.pipeline import StepNode
from scicase.text import printable

Member = TypeVar("Member")

_FEW = 3  # So many of one kind stay apart.
_COMFORTABLE = 24  # Up to so many steps, or files, none folds.


class MergedNode(NamedTuple):
    """`paths` are relative to the runs' folders, if they lie inside."""

    id: str
    type: NodeType
    label: str
    state: State
    reason: str
    paths: tuple[bytes, ...] = ()


class MergedGraph:
    def __init__(self, merger: Merger, names: tuple[str, str]) -> None:
        self._merger = merger
        self._captions = {"only-a": f"only in {names[0]}", "only-b": f"only in {names[1]}"}
        self.nodes: list[MergedNode] = []
        self._stacks: set[str] = set()  # The nodes that stand for several steps or files.
        self._ids: dict[StepNode | bytes | None, str] = {}
        twins = [twin for twin in merger.twins if _is_worth_drawing(twin)]
        self._add_steps(twins)
        self._add_files(twins)
        links = (link for twin in twins for step in twin.steps for link in self._links(step))
        self.links = [link for link in dict.fromkeys(links) if link.start != link.end]
        self._tie_in_drivers(twins)

    def picture(self) -> Picture:
        nodes = (
            Shown(
                id=node.id,
                type=node.type,
                role=node.state,
                label=node.label,
                state="leaf",
                parent=None,
                caption=self._captions.get(node.state, node.state),
                is_stack=node.id in self._stacks,
            )
            for node in self.nodes
        )
        return Picture(tuple(nodes), tuple(self.links))

    def _add_steps(self, twins: list[Twin]) -> None:
        for group in _folded([((twin.stage.name, twin.state), twin) for twin in twins]):
            node, twin = f"p{len(self.nodes) + 1}", group[0]
            label = times(shorten(printable(twin.stage.name)), len(group))
            self.nodes.append(MergedNode(node, "process", label, twin.state, twin.reason))
            if len(group) > 1:
                self._stacks.add(node)
            self._ids.update((step, node) for twin in group for step in twin.steps)

    def _add_files(self, twins: list[Twin]) -> None:
        merger, steps = self._merger, [step for twin in twins for step in twin.steps]
        # A script gets a node only if both runs have it and it differs. Else its step says all.
        scripts = {step.script for step in steps}
        touched = {name: None for step in steps for name in (*step.reads, *step.writes)}
        roles = merger.a.roles | merger.b.roles
        keyed: list[tuple[Hashable, bytes]] = [
            ((kind_of(printable(name)), roles[name], merger.state_of(name)), name)
            for name in touched
            if name not in scripts or merger.state_of(name) == "changed"
        ]
        for group in _folded(keyed):
            node, label = f"f{len(self.nodes) + 1}", name_files([*map(printable, group)])
            state = merger.state_of(group[0])
            self.nodes.append(MergedNode(node, "file", label, state, "", tuple(group)))
            if len(group) > 1:
                self._stacks.add(node)
            self._ids.update(dict.fromkeys(group, node))

    def _links(self, step: StepNode) -> Iterator[Link]:
        ids, node = self._ids, self._ids[step]
        yield from (Link(ids[name], node, "data") for name in step.reads if name in ids)
        yield from (Link(node, ids[name], "data") for name in step.writes if name in ids)
        for feeder, is_pipe in step.feeders.items():
            if feeder in ids:
                yield Link(ids[feeder], node, "pipe" if is_pipe else "data")

    def _tie_in_drivers(self, twins: list[Twin]) -> None:
        """Link each driver to its first step, and to the steps that nothing else leads to."""
        ids, reached, tied = self._ids, {link.end for link in self.links}, set()
        for step in (twin.stage for twin in twins if twin.stage.driver in ids):
            start, end = ids[step.driver], ids[step]
            if start != end and (start not in tied or end not in reached):
                self.links.append(Link(start, end, "spawn"))
                tied.add(start)
                reached.add(end)


def _is_worth_drawing(twin: Twin) -> bool:
    return twin.state != "same" or any(
        s.is_meaningful or s.is_driver or not s.driver for s in twin.steps
    )


def _folded(members: list[tuple[Hashable, Member]]) -> Iterator[list[Member]]:
    groups: dict[Hashable, list[Member]] = defaultdict(list)
    for key, member in members:
        groups[key].append(member)
    for group in groups.values():
        if len(group) > _FEW and len(members) > _COMFORTABLE:
            yield group
        else:
            yield from ([member] for member in group)
