"""What must hold for a diagram of any run."""

import random

import pytest

from scicase.diagram.model import Openness
from scicase.diagram.visibility import Diagram
from tests.support.traces import map_reduce, random_run


@pytest.fixture(params=[(seed, view) for seed in range(30) for view in ("summary", "workflow")])
def diagram(request):
    seed, view = request.param
    return Diagram(random_run(seed), view)


def links(picture):
    return {(link.start, link.end) for link in picture.links}


def test_every_node_is_in_exactly_one_group(diagram):
    leaves = [leaf.id for node in diagram.top for leaf in node.leaves()]
    assert sorted(leaves) == sorted(leaf.id for leaf in diagram.sources.leaves.values())
    assert len(diagram.top) <= 25


def test_opening_everything_gives_back_the_full_graph(diagram):
    opened = diagram.picture(diagram.everything())
    full = Diagram(diagram.sources, "full").picture(Openness())
    assert {n.id for n in opened.nodes if n.state != "open"} == {n.id for n in full.nodes}
    assert links(opened) == links(full)
    assert len(full.links) == len(set(diagram.sources.edges))


def test_any_node_is_four_clicks_away_at_most_and_can_be_revealed(diagram):
    assert max(len(diagram.ancestors(node)) for node in diagram.nodes) <= 3
    for node in random.Random(0).sample(sorted(diagram.nodes), 5):
        picture = diagram.picture(diagram.revealing(Openness(), node))
        visible = {shown.id for shown in picture.nodes}
        assert node in visible
        assert {end for link in links(picture) for end in link} <= visible


def test_siblings_fold_and_their_files_get_a_pattern():
    labels = [node.label for node in Diagram(map_reduce(200), "workflow").top]
    assert sorted(labels) == [
        "Software",
        "clean ×40",
        "data/*.txt ×40",
        "fit ×40",
        "merge",
        "out/*.clean ×40",
        "out/*.fit ×40",
        "result.csv",
        "run.sh",
    ]


def test_a_group_of_thousands_opens_to_a_few_boxes():
    diagram = Diagram(map_reduce(10_000), "summary")
    (family,) = [node for node in diagram.top if node.label == "fit ×2,000"]
    inside = [n for n in diagram.picture(Openness(frozenset([family.id]))).nodes if n.parent]
    assert len(inside) == 4
    assert inside[-1].state == "rest"
