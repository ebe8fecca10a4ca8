"""The plain data that passes between the stages of a diagram."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

View = Literal["summary", "workflow", "full"]
NodeType = Literal["process", "file"]
Role = Literal["driver", "step", "code", "input", "intermediate", "result", "software"]
State = Literal["same", "changed", "only-a", "only-b"]
Hue = Role | State  # What gives a node its colour: in the graph of two runs, its state.

VIEWS: tuple[View, ...] = ("summary", "workflow", "full")
REST = "+"  # Ends the id of a large group's members that are not drawn.


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Node:
    """A process (`p1`…), a version of a file (`f1`…), or a group (`g1`…) of `children`."""

    id: str
    type: NodeType
    label: str
    role: Role
    children: tuple["Node", ...] = ()

    def __repr__(self) -> str:
        return f"<Node {self.id} {self.label!r}>"

    def leaves(self) -> Iterator["Node"]:
        """The processes and file versions that it stands for."""
        if not self.children:
            yield self
        for child in self.children:
            yield from child.leaves() if child.children else (child,)


class Edge(NamedTuple):
    """It points from the dependent. `label` names the files that an edge of processes carries."""

    source: str
    target: str
    type: Literal["used", "wasGeneratedBy", "wasInformedBy"]
    label: str


class Openness(NamedTuple):
    """What the user has opened. `picked`: members of large groups, and badges made nodes."""

    opened: frozenset[str] = frozenset()
    picked: frozenset[str] = frozenset()


class Badge(NamedTuple):
    id: str
    label: str


class Shown(NamedTuple):
    """A visible node. A `rest` stands for the members of a large open group that are not drawn."""

    id: str
    type: NodeType
    role: Hue
    label: str
    state: Literal["leaf", "closed", "open", "rest"]
    parent: str | None
    caption: str = ""
    badges: tuple[Badge, ...] = ()
    is_stack: bool = False  # Many of one kind.


class Link(NamedTuple):
    """A visible edge, along the flow of data: the reverse of its Edge."""

    start: str
    end: str
    kind: Literal["data", "pipe", "spawn"]
    label: str = ""
    files: str = ""  # The node that the label stands for.
    implied: bool = False  # Not worth drawing: a start that other links already account for.


class Picture(NamedTuple):
    nodes: tuple[Shown, ...]  # A group comes before its members.
    links: tuple[Link, ...]


def group_of(shown: str) -> str:
    """The node behind a visible id: for the rest of a large group, that group."""
    return shown.removesuffix(REST)
