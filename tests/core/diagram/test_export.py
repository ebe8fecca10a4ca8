import json
import os
from xml.etree import ElementTree

import pytest
from prov.model import ProvActivity, ProvDocument, ProvEntity, ProvGeneration, ProvUsage
from pygraphviz import AGraph

import scicase
from scicase.text import printable

PIPELINE = "sort in.txt > sorted.txt; uniq sorted.txt | tac > result.txt; ls > run.log; true"
ODD_NAMES = [b"a\"b'c", b"<b>x&amp;", b"new\nline", b"caf\xe9", b"back\\N\\", b"]; x -> y {"]


@pytest.fixture
def run(lab):
    lab.shell("seq 5 > in.txt")
    return lab.audit(PIPELINE)


def labels(graph):
    return {node.label for node in graph.nodes} | {edge.label for edge in graph.edges}


def test_the_summary_has_files_on_edges_and_the_workflow_has_them_as_nodes(run):
    summary, workflow = run.graph(), run.graph("workflow")
    names = {node.id: node.label for node in summary.nodes}
    flows = {(names[e.source], e.type, names[e.target], e.label) for e in summary.edges}
    assert flows >= {
        ("sort", "used", "in.txt", ""),
        ("uniq", "wasInformedBy", "sort", "sorted.txt"),
        ("tac", "wasInformedBy", "uniq", ""),
        ("result.txt", "wasGeneratedBy", "tac", ""),
    }
    assert "sorted.txt" in {node.label for node in workflow.nodes}


def test_a_hidden_file_is_gone_but_its_reader_still_follows_its_writer(run):
    graph = run.graph("workflow", hide=["*.log", "sorted.txt"])
    names = {node.id: node.label for node in graph.nodes}
    assert not {"run.log", "sorted.txt"} & {x.label for n in graph.nodes for x in n.leaves()}
    assert ("uniq", "sort") in {(names[edge.source], names[edge.target]) for edge in graph.edges}
    assert graph.export("dot").count(b"weight=4 penwidth=2") == 1  # The real pipe alone.


@pytest.mark.parametrize("view", ["summary", "workflow", "full"])
def test_prov_json_loads_in_the_prov_library(run, view):
    graph = run.graph(view)
    document = ProvDocument.deserialize(content=graph.export("prov-json").decode())
    kinds = ProvActivity, ProvEntity, ProvUsage, ProvGeneration
    assert [len(list(document.get_records(kind))) for kind in kinds] == [
        *(sum(node.type == kind for node in graph.nodes) for kind in ("process", "file")),
        *(sum(edge.type == kind for edge in graph.edges) for kind in ("used", "wasGeneratedBy")),
    ]


def test_odd_names_stay_text_in_every_export(lab):
    for number, name in enumerate(ODD_NAMES):
        (lab.work / f"{number}").mkdir()
        (lab.work / f"{number}" / os.fsdecode(name)).write_text("x")
    tools = ["cat", "tac", "sort", "uniq", "wc", "nl"]
    graph = lab.audit("".join(f"{tool} {n}/* > out{n};" for n, tool in enumerate(tools))).graph()
    shown = {f"{number}/{printable(name)}" for number, name in enumerate(ODD_NAMES)}
    assert shown <= labels(graph)

    document = json.loads(graph.export("json"))
    assert shown <= {node["label"] for node in document["nodes"]}
    paths = {os.fsencode(node.get("path", "")).rpartition(b"/")[2] for node in document["nodes"]}
    assert set(ODD_NAMES) <= paths
    entities = ProvDocument.deserialize(content=graph.export("prov-json").decode()).get_records()
    assert shown <= {str(record.label) for record in entities if record.is_element()}
    svg = ElementTree.fromstring(graph.export("svg"))
    assert shown <= {text.text for text in svg.iter("{http://www.w3.org/2000/svg}text")}
    assert len(AGraph(string=graph.export("dot").decode())) == len(graph.nodes)
    assert graph.export("pdf").startswith(b"%PDF-")
    assert graph.export("png").startswith(b"\x89PNG")


def test_mistakes_are_explained(lab, run):
    with pytest.raises(scicase.UsageError, match="summary, workflow, full"):
        run.graph("pretty")
    with pytest.raises(scicase.UsageError, match="does not tell a format"):
        run.graph().save(lab.top / "graph.jpeg")
    with pytest.raises(scicase.UsageError, match="Cannot write"):
        run.graph().save(lab.top / "no" / "graph.json")
    with pytest.raises(scicase.NotFoundError, match="fast repeat"):
        lab.unit.repeat(run, fast=True).graph()


@pytest.mark.needs("r")
def test_a_lone_r_script_is_one_step(lab):
    lab.shell("seq 3 > a.txt; echo \"write(sum(scan('a.txt')), 'sum.txt')\" > total.R")
    run = lab.unit.audit(["Rscript", "total.R"], cwd=lab.work, env=lab.env)
    assert {node.label for node in run.graph().nodes} == {"a.txt", "total.R", "sum.txt"}
    assert run.versions("total.R")[0].readers == (1,)


def test_what_a_step_leaves_and_only_reads_itself_stays_in_view(lab):
    lab.shell("echo 'seq 3 > kept; gzip -k kept' > step.sh")
    assert "kept" in labels(lab.audit("sh step.sh; seq 2 > other; true").graph("workflow"))


def test_a_pipe_that_a_program_only_inherits_is_no_edge(lab):
    graph = lab.audit("paste <(seq 3) <(echo a | tac) > both; true").graph()
    names = {node.id: node.label for node in graph.nodes}
    assert [names[e.source] for e in graph.edges if names[e.target] == "seq"] == ["paste"]
