"""The four ways to make a provenance graph smaller, as pure functions over networkx graphs.

A node has a `type`, "process" or "file". Edges point from the dependent, and the types of its two
ends tell an edge's own.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, TypeAlias

import networkx as nx

from scicase.provenance.refinement import Partition

if TYPE_CHECKING:
    Network: TypeAlias = nx.DiGraph[int]

Key = Callable[[int], Hashable]


def _alike(node: int) -> None:
    return None


def _types(graph: Network) -> dict[int, str]:
    return {node: attributes["type"] for node, attributes in graph.nodes(data=True)}


def similarity(graph: Network, key: Key = _alike) -> list[list[int]]:
    """Groups of nodes with one type, one `key`, and the same neighbours in and out."""
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for node, kind in _types(graph).items():
        neighbours = frozenset(graph.predecessors(node)), frozenset(graph.successors(node))
        groups[kind, key(node), neighbours].append(node)
    return list(groups.values())


def packability(graph: Network, keep: Container[int] = (), relays: bool = True) -> dict[int, int]:
    """For each node that can be packed, the process that takes it in. None in `keep` is packed.

    That is a file whose only edges are with one process; a process whose only outgoing edge goes
    to another; and, with `relays`, a file that one process wrote and exactly one other read.
    """
    kinds = _types(graph)
    hosts: dict[int, int] = {}
    for node, kind in kinds.items():
        if node in keep:
            continue
        sources = list(graph.successors(node))
        if kind == "file":
            neighbours = {*sources, *graph.predecessors(node)}
            is_relay = relays and len(sources) == 1 and len(neighbours) == 2
            if len(neighbours) == 1 or is_relay:
                host = sources[0] if is_relay else neighbours.pop()
                if kinds[host] == "process":
                    hosts[node] = host
        elif len(sources) == 1 and kinds[sources[0]] == "process":
            host = _outermost(hosts, sources[0])
            if host != node:  # Of two that depend only on each other, one must stay.
                hosts[node] = host
    return {node: _outermost(hosts, node) for node in list(hosts)}


def _outermost(hosts: dict[int, int], node: int) -> int:
    chain = []
    while node in hosts:
        chain.append(node)
        node = hosts[node]
    hosts.update(dict.fromkeys(chain, node))
    return node


def annotation(graph: Network) -> dict[int, set[int]]:
    """For each file with edges to two or more processes, those on which it becomes a badge."""
    files = (node for node, kind in _types(graph).items() if kind == "file")
    users = ((file, {*graph.successors(file), *graph.predecessors(file)}) for file in files)
    return {file: processes for file, processes in users if len(processes) > 1}


def ancestry_degree(graph: Network, key: Key = _alike) -> list[list[int]]:
    """The coarsest groups, within types and `key`s, whose members all have the same number of
    edges for every group, edge type and direction."""
    nodes = list(graph)
    number = {node: index for index, node in enumerate(nodes)}
    colours = [(kind, key(node)) for node, kind in _types(graph).items()]
    partition = Partition(colours, ((number[a], number[b], None) for a, b in graph.edges))
    partition.refine(range(len(partition.cells)))
    return sorted(sorted(nodes[index] for index in cell) for cell in partition.cells)


def leaders(groups: Iterable[list[int]]) -> dict[int, int]:
    """Groups in the form that `contract` takes: each is led by its first member."""
    return {member: group[0] for group in groups for member in group[1:]}


def contract(graph: Network, hosts: Mapping[int, int]) -> None:
    """Applies a rule's result, in place: each key of `hosts` is merged into its value.

    An edge keeps the mark `spawn` (a child's on its parent) only if all that it stands for had it.
    """
    moved: dict[tuple[int, int], bool] = {}
    for edges in (graph.out_edges, graph.in_edges):
        for a, b, spawn in edges(hosts, data="spawn", default=False):
            edge = hosts.get(a, a), hosts.get(b, b)
            if edge[0] != edge[1]:
                moved[edge] = spawn and moved.get(edge, True)
    graph.remove_nodes_from(hosts)
    for (a, b), spawn in moved.items():
        if not graph.has_edge(a, b):
            graph.add_edge(a, b, **({"spawn": True} if spawn else {}))
        elif not spawn:
            graph.edges[a, b].clear()
