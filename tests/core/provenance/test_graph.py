import networkx as nx

from scicase.provenance.graph import build_graph
from tests.support.lab import trace_of


def test_edges_point_from_the_dependent_and_rewriting_makes_no_cycle(lab):
    lab.shell("seq 3 > f")
    trace = trace_of(lab.audit("tac f | sort > g; cp g f; :"))
    names = [p.argv[0].decode() for p in trace.processes]
    names += [v.path.decode().rpartition("/")[2] + "'" * bool(v.writers) for v in trace.versions]
    graph = build_graph(trace)
    own = {"bash", "tac", "sort", "cp", "f", "f'", "g'"}
    edges = {
        (names[a], kind, names[b]) for a, b, kind in graph.edges if {names[a], names[b]} <= own
    }
    assert {edge for edge in edges if edge[1] != "used" or edge[0] != edge[2]} == {
        ("tac", "wasInformedBy", "bash"),
        ("sort", "wasInformedBy", "bash"),
        ("cp", "wasInformedBy", "bash"),
        ("sort", "wasInformedBy", "tac"),
        ("tac", "used", "f"),
        ("g'", "wasGeneratedBy", "sort"),
        ("cp", "used", "g'"),
        ("f'", "wasGeneratedBy", "cp"),
    }
    assert nx.is_directed_acyclic_graph(nx.DiGraph((a, b) for a, b, _ in graph.edges))


def test_the_empty_input_that_make_gives_its_jobs_is_no_edge(lab):
    lab.shell(r"printf 'all: a b c d\na b c d:\n\tsleep 0.1\n' > Makefile")
    trace = trace_of(lab.audit("make -s -j2"))
    assert len(trace.processes) == 5
    assert not [pipe for pipe in trace.pipes if pipe.writers and pipe.readers]
