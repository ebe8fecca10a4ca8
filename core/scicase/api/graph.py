"""A run's provenance graph, in one of its views."""

import os
from functools import cached_property

from scicase.atomic_write import save_file
from scicase.diagram.documents import edges_of
from scicase.diagram.export import export, format_for
from scicase.diagram.model import Edge, Node, Openness
from scicase.diagram.visibility import Diagram
from scicase.record import Head


class Graph:
    """Get one from `Run.graph`. Every process and file version lies in exactly one of `nodes`."""

    def __init__(self, diagram: Diagram, head: Head) -> None:
        self._diagram = diagram
        self._head = head
        self.view: str = diagram.view
        self.nodes: tuple[Node, ...] = diagram.top

    def __repr__(self) -> str:
        return f"<Graph {self.view}: {len(self.nodes)} nodes>"

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        """Between `nodes`. Outside the full view, those to installed software are left out."""
        return edges_of(self._diagram.picture(Openness()))

    def export(self, format: str) -> bytes:
        """As json, dot, svg, pdf, png or prov-json."""
        return export(self._diagram, Openness(), self._head, format)

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Without a format, the file's extension tells it."""
        save_file(path, [self.export(format or format_for(os.fspath(path)))])
