"""The provenance graph of a trace. Edges point from the dependent, as in W3C PROV."""

from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias

from scicase.record import Trace

EdgeType = Literal["used", "wasGeneratedBy", "wasInformedBy"]
Edge: TypeAlias = tuple[int, int, EdgeType]
"""Source, target and type. A large run has too many for named tuples."""


class Graph(NamedTuple):
    """Nodes are numbers: the trace's processes in order, then its versions."""

    trace: Trace
    edges: tuple[Edge, ...]

    @property
    def size(self) -> int:
        return len(self.trace.processes) + len(self.trace.versions)


def build_graph(trace: Trace) -> Graph:
    return Graph(trace, tuple(dict.fromkeys(_edges(trace))))


def _edges(trace: Trace) -> Iterator[Edge]:
    first_version = len(trace.processes)
    for node, process in enumerate(trace.processes):
        if process.parent is not None:
            yield node, process.parent - 1, "wasInformedBy"
        for index in process.reads:
            yield node, first_version + index, "used"
    for node, version in enumerate(trace.versions, first_version):
        for writer in version.writers:
            yield node, writer - 1, "wasGeneratedBy"
    for pipe in trace.pipes:
        for reader in pipe.readers:
            yield from ((reader - 1, w - 1, "wasInformedBy") for w in pipe.writers if w != reader)
