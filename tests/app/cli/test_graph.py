import json

import pytest


@pytest.fixture
def lab(lab):
    lab.shell("seq 3 > in.txt")
    lab.audit("tac in.txt > out.txt; wc -l < out.txt > n; sed -i 1d out.txt; true")
    return lab


def test_json_has_the_keys_of_the_contract(lab):
    document = json.loads(lab.cli("graph", "e1", "--format", "json").stdout)
    nodes = list(document["nodes"])
    top = {node["id"] for node in nodes}
    for node in nodes:
        assert node["type"] in ("process", "file")
        assert node["label"]
        nodes += node["children"]
    assert {edge[end] for edge in document["edges"] for end in ("source", "target")} <= top
    full = lab.json("graph", "e1", "--view", "full")["nodes"]
    assert sorted(n["id"] for n in nodes if not n["children"]) == sorted(n["id"] for n in full)


def test_the_files_name_tells_the_format(lab):
    assert lab.cli("graph", "e1", "--hide", "in.*", "-o", "g.svg").returncode == 0
    drawing = (lab.work / "g.svg").read_text()
    assert ("<svg" in drawing, ">wc<" in drawing, "in.txt" in drawing) == (True, True, False)
    assert lab.cli("graph", "e1", "-o", "g.jpg").returncode == 2
    assert lab.cli("graph", "e9").returncode == 1


def test_one_file_and_one_process_at_length(lab):
    first, last = lab.json("show", "e1", "--file", "out.txt")
    assert (first["writers"], first["readers"], last["writers"]) == ([2], [3, 4], [4])
    assert lab.cli("cat", "e1", "out.txt", "--version", "1").stdout == b"3\n2\n1\n"
    assert lab.cli("cat", "e1", "out.txt", "--version", "3").returncode == 1
    process = lab.json("show", "e1", "--process", "2")
    assert (process["argv"], process["environment"]["LANG"]) == (["tac", "in.txt"], "C.UTF-8")
    assert b"in.txt" in lab.cli("show", "e1", "--process", "2").stdout
