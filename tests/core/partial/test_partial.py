import pytest

import scicase
from tests.support.lab import PYTHON, process


def started(run):
    return [p.argv[0] for p in run.processes if p.argv != ("scicase",)]


@pytest.fixture
def run(lab):
    lab.shell("seq 3 > in; seq 9 > other")
    run = lab.audit("tac in > a; nl other > b; sort a > c; grep 1 c | rev | wc -c > d; true")
    lab.empty()
    return run


def test_a_step_runs_alone_from_stored_intermediates(lab, run):
    part = lab.unit.repeat(run, only=["sort"])
    assert (part.kind, part.verdict, part.isomorphic, part.summary) == (
        "partial",
        "repeatable",
        True,
        "only sort",
    )
    assert (started(part), lab.names(part.inputs), lab.names(part.outputs)) == (
        ["sort"],
        ["a"],
        ["c"],
    )
    assert part.container.files == len({file.path for file in part.processes[0].read})
    assert part.change.steps == (process(run, "sort").id,)


def test_downstream_and_pipe_partners_are_pulled_in_with_a_reason(lab, run):
    assert started(lab.unit.repeat(run, only="rev")) == ["grep", "rev", "wc"]
    plan = lab.unit.plan(run, only="in", downstream=True)
    assert {p.argv[0]: p.pulled_in for p in plan.processes} == {
        "tac": "",
        "sort": "reads a",
        "grep": "reads c",
        "rev": "shares a pipe with grep 1 c",
        "wc": "shares a pipe with rev",
    }
    part = lab.unit.repeat(run, only="tac", downstream=True, give={"in": b"1\n11\n"})
    assert (part.verdict, part.read("d")) == ("unknown", b"5\n")


def test_an_extract_has_results_and_repeats_by_itself(lab, run):
    part = lab.unit.extract(run, only=["nl", "sort"])
    assert (part.derived, part.verdict, part.read("c")) == (True, None, b"1\n2\n3\n")
    assert {node.label for node in part.graph().nodes} >= {"nl", "sort", "a", "other"}
    for fast in (False, True):
        assert lab.unit.repeat(part, fast=fast).verdict == "repeatable"
    assert lab.unit.repeat(part, give={"a": b"b\na\n"}).read("c") == b"a\nb\n"


def test_a_step_gets_its_folder_variables_umask_and_name(lab):
    lab.shell("mkdir d; printf '#!/bin/sh\\necho $0 $X $PWD; umask; ulimit -s' > d/s; chmod +x d/s")
    run = lab.audit("cd d; umask 077; ulimit -s 4321; X=1 ./s; true")
    assert (
        lab.unit.repeat(run, only="s").stdout
        == run.stdout
        == f"./s 1 {lab.work}/d\n0077\n4321\n".encode()
    )


def test_each_step_gets_the_version_that_it_saw(lab):
    run = lab.audit("for n in 1 2; do echo $n > p; cat p > out$n; done; true")
    part = lab.unit.repeat(run, only="cat")
    assert (part.verdict, started(part), lab.names(part.outputs)) == (
        "repeatable",
        ["cat"] * 2,
        ["out1", "out2"],
    )


def test_steps_that_list_their_folder_do_not_bring_the_one_between(lab):
    lab.shell(
        "for n in a b c; do echo \"import json; open('$n.txt', 'w').write('$n')\" > $n.py; done"
    )
    run = lab.audit("; ".join(f"{PYTHON} {n}.py" for n in "abc") + "; true")
    part = lab.unit.repeat(run, only=["a.py", "c.py"])
    assert (part.verdict, len(started(part)), lab.names(part.outputs)) == (
        "repeatable",
        2,
        ["a.txt", "c.txt"],
    )


def test_a_step_between_that_changes_a_chosen_result_is_pulled_in(lab):
    run = lab.audit("od -An -N8 /dev/urandom > f; sed -i 1s/^/x/ f; wc -c f > g; true")
    part = lab.unit.repeat(run, only=["od", "wc"])
    assert (started(part), part.verdict) == (["od", "sed", "wc"], "non-repeatable")
    assert part.processes[part.first_difference.process - 1].argv[0] == "od"


@pytest.mark.parametrize(
    "script",
    ["echo b a | tac > f; true", "(echo top; seq 2) | tac > f; true", "tac <<< x > f; true"],
)
def test_a_shell_that_feeds_the_step_runs_too(lab, script):
    part = lab.unit.repeat(lab.audit(script), only="tac")
    assert (started(part)[0], part.verdict) == ("bash", "repeatable")


def test_after_a_new_failure_no_later_step_runs(lab):
    lab.shell("echo x > in")
    run = lab.audit("grep x in > a; nl a > b; true")
    part = lab.unit.repeat(run, only="grep", downstream=True, give={"in": b"y\n"})
    assert (started(part), part.exit_code) == (["grep"], 1)


def test_output_that_others_printed_into_gives_no_verdict(lab):
    run = lab.audit("sh -c 'touch go; sleep 0.3; echo a' & sleep 0.1; echo b; wait")
    part = lab.unit.repeat(run, only="sh")
    assert (part.verdict, "no verdict" in part.warnings[0]) == (None, True)


def test_mistakes_are_explained(lab, run):
    with pytest.raises(scicase.NotFoundError, match="nearest names are sort"):
        lab.unit.repeat(run, only="srot")
    with pytest.raises(scicase.UsageError, match="never used other"):
        lab.unit.repeat(run, only="sort", give={"other": b""})
    with pytest.raises(scicase.UsageError, match="exact repeats only"):
        lab.unit.repeat(run, only="sort", fast=True)
    with pytest.raises(scicase.UsageError, match="needs steps"):
        lab.unit.repeat(run, downstream=True)
    assert len(lab.unit.runs()) == 1


def test_downstream_follows_globs_listings_and_sizes(lab):
    lab.shell("mkdir d; echo 1 > a")
    run = lab.audit("split -l1 a d/; ls d > names; stat -c %s d/aa > size; cat d/* > all; true")
    assert started(lab.unit.repeat(run, only="split", downstream=True)) == [
        "split",
        "ls",
        "stat",
        "cat",
    ]
    changed = lab.unit.repeat(run, only="split", downstream=True, give={"a": b"1\n2\n"})
    assert (changed.read("all"), "lists the folder" in changed.change.pulled_in[0]) == (
        b"1\n2\n",
        True,
    )
