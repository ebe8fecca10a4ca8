import random
from collections import Counter

import networkx as nx
import pytest

from scicase.provenance.grouping import (
    ancestry_degree,
    annotation,
    contract,
    packability,
    similarity,
)

P, Q, R, A, B, C = range(6)


def network(*edges):
    graph = nx.DiGraph(edges)
    nx.set_node_attributes(graph, {n: "process" if n < A else "file" for n in graph}, "type")
    return graph


def random_network(seed, size):
    """Copies of one small graph around a hub, then disturbed: plain random ones have no groups."""
    chance, graph = random.Random(seed), nx.DiGraph()
    unit = chance.randint(1, 4)
    kinds = [chance.choice(["process", "file"]) for _ in range(unit)]
    graph.add_node(-1, type="process")
    graph.add_nodes_from((n, {"type": kinds[n % unit]}) for n in range(size))
    pattern = [(chance.randrange(unit), chance.randrange(-1, unit)) for _ in range(unit + 1)]
    edges = [(n + a, b if b < 0 else n + b) for n in range(0, size, unit) for a, b in pattern]
    edges += [chance.sample(range(size), 2) for _ in range(chance.randint(0, 2))]
    graph.add_edges_from((a, b) for a, b in edges if a != b and max(a, b) < size)
    return graph


def meets_the_definition(graph, groups):
    group_of = {node: number for number, group in enumerate(groups) for node in group}

    def degrees(node):
        out, into = (Counter(map(group_of.get, side[node])) for side in (graph.succ, graph.pred))
        return graph.nodes[node]["type"], out, into

    return all(degrees(node) == degrees(group[0]) for group in groups for node in group)


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for place, group in enumerate(rest):
            yield [*rest[:place], [items[0], *group], *rest[place + 1 :]]


def test_similar_nodes_share_their_type_and_all_neighbours():
    groups = similarity(network((P, A), (P, B), (P, C), (Q, C), (P, R)))
    assert sorted(map(sorted, groups)) == [[P], [Q], [R], [A, B], [C]]


def test_the_three_rules_of_packability():
    graph = network((P, A), (B, P), (Q, B), (Q, C), (P, C), (R, Q))
    assert packability(graph) == {A: P, B: P, R: Q}
    assert packability(graph, keep={A}, relays=False) == {R: Q}
    contract(graph, packability(graph))
    assert set(graph.edges) == {(Q, P), (Q, C), (P, C)}


def test_a_file_of_several_processes_becomes_a_badge_on_each():
    assert annotation(network((P, A), (Q, A), (P, B))) == {A: {P, Q}}


@pytest.mark.parametrize("seed", range(25))
def test_ancestry_degree_is_the_coarsest_grouping_that_meets_its_definition(seed):
    graph = random_network(seed, 6)
    groups = ancestry_degree(graph)
    assert meets_the_definition(graph, groups)
    for other in partitions(list(graph)):
        if meets_the_definition(graph, other):
            assert all(any(set(part) <= set(group) for group in groups) for part in other)


@pytest.mark.parametrize("seed", range(25))
def test_groupings_of_larger_graphs_hold_each_node_once_and_change_nothing(seed):
    graph = random_network(seed, 120)
    before = graph.copy()
    assert meets_the_definition(graph, ancestry_degree(graph))
    for groups in (ancestry_degree(graph), similarity(graph)):
        assert sorted(node for group in groups for node in group) == sorted(graph)
    hosts = packability(graph)
    assert not hosts.keys() & hosts.values()
    assert nx.utils.graphs_equal(graph, before)
