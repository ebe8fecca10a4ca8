import random

import networkx as nx
import pytest

from scicase.provenance.isomorphism import Shape, isomorphic


def shuffled(shape, chance):
    order = list(range(len(shape.colours)))
    chance.shuffle(order)
    colours = [colour for _, colour in sorted(zip(order, shape.colours, strict=True))]
    return Shape(colours, [(order[a], order[b], kind) for a, b, kind in shape.edges])


def as_networkx(shape):
    graph = nx.DiGraph()
    graph.add_nodes_from((node, {"colour": c}) for node, c in enumerate(shape.colours))
    graph.add_edges_from((a, b, {"kind": kind}) for a, b, kind in shape.edges)
    return graph


def regular(chance, size):
    """Every node looks alike, so refinement settles nothing and the search must."""
    edges = {(a, b): "used" for _ in "12" for a, b in enumerate(chance.sample(range(size), size))}
    return Shape([0] * size, [(a, b, kind) for (a, b), kind in edges.items()])


def arbitrary(chance, size):
    pairs = chance.sample([(a, b) for a in range(size) for b in range(size)], size)
    return Shape(
        [chance.randrange(2) for _ in range(size)], [(*p, chance.choice("ab")) for p in pairs]
    )


@pytest.mark.parametrize("make", [regular, arbitrary])
def test_it_agrees_with_networkx(make):
    chance, answers = random.Random(1), set()
    for _ in range(1500):
        size = chance.randint(2, 7)
        a, b = make(chance, size), make(chance, size)
        expected = nx.is_isomorphic(as_networkx(a), as_networkx(b), dict.__eq__, dict.__eq__)
        assert isomorphic(a, b) is expected
        assert isomorphic(a, shuffled(a, chance)) is True
        answers.add(expected)
    assert answers == {True, False}


def test_rings_that_refinement_cannot_tell_apart():
    def rings(*sizes):
        starts = [sum(sizes[:n]) for n in range(len(sizes))]
        edges = [
            (s + i, s + (i + 1) % n, "")
            for s, n in zip(starts, sizes, strict=True)
            for i in range(n)
        ]
        return Shape([0] * sum(sizes), edges)

    assert isomorphic(rings(3, 3, 6), rings(6, 3, 3)) is True
    assert isomorphic(rings(3, 3, 6), rings(6, 6)) is False


def test_thousands_of_ties():
    edges = [edge for n in range(1, 10000, 2) for edge in ((n, 0, "child"), (n + 1, n, "wrote"))]
    shape = Shape(["sh", *["step", "file"] * 5000], edges)
    assert isomorphic(shape, shuffled(shape, random.Random(1))) is True
