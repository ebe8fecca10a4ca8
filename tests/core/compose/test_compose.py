import json

import pytest

import scicase
from scicase import IncompleteContainerError, Part, UsageError
from scicase.api.run import stored_run
from scicase.api.sciunit import stored_unit
from scicase.compose.claims import faults_of
from scicase.provenance.stages import split
from tests.support.stages import AUTHORS, STAGES, WIRES, audit_in, audit_stages


@pytest.fixture
def unit(lab):
    audit_stages(lab)
    lab.empty()
    return lab.unit


def ran(run):
    """The programs that were not reused, other than the stages' shells."""
    names = (p.argv[0].rpartition("/")[2] for p in run.processes if not p.reused)
    return [name for name in names if name not in ("sh", "scicase")]


def test_three_stages_compose_export_and_repeat_in_an_empty_store(unit, lab):
    done = lab.cli("compose", *STAGES, *(f"--wire={wire}" for wire in WIRES))
    assert (done.returncode, done.stdout) == (0, b"6\n12\n"), done.stderr
    run = unit.run()
    assert (run.kind, run.credits, run.read("triple/result.txt")) == (
        "composed",
        AUTHORS,
        b"6\n12\n",
    )
    (conflict,) = [c for c in run.composition.conflicts if c.path.endswith("libscale.so")]
    assert [origin.rpartition(", ")[2] for origin in conflict.origins] == [
        "from double e1",
        "from triple e1",
    ]
    assert [claim.holds for claim in unit.verify(run)] == [True] * 3
    (version,) = run.versions("triple/numbers.txt")
    assert set(version.writers) == set(run.versions("double/doubled.txt")[-1].writers)
    assert "double: run.sh" in run.graph().export("json").decode()
    assert "libc6" in [package.name for package in run.dependencies(["triple"]).packages]

    unit.export(lab.top / "p.sciunit")
    elsewhere = {"env": {"SCICASE_HOME": str(lab.top / "empty")}}
    lab.cli("open", lab.top / "p.sciunit", **elsewhere).check_returncode()
    for more in ([], ["--fast"], ["--backend", "redirect", "--trust"]):
        done = lab.cli("repeat", "e1", "--check", *more, **elsewhere)
        assert (done.returncode, done.stdout) == (0, b"6\n12\n"), done.stderr
    shown = json.loads(lab.cli("show", "e2", "--json", **elsewhere).stdout)
    assert (shown["credits"], shown["isomorphic"]) == ([*AUTHORS], True)
    assert b"which is not here" in lab.cli("verify", "e1", **elsewhere).stdout
    for name in ("survey", "double", "triple"):
        scicase.open(name).remove("e1")
    scicase.gc()
    assert unit.repeat(run).verdict == "repeatable"


@pytest.mark.slow
def test_it_repeats_in_part_and_modified(unit):
    run = unit.compose(STAGES, WIRES).run
    same = unit.repeat(run, give={"survey/raw.txt": b"1\n2\n"})
    assert (same.stdout, ran(same)) == (b"6\n12\n", ["sort", "uniq"])
    plan = unit.plan(run, give={"double/notes.txt": b"yours"})
    assert [p.argv[0] for p in plan.processes if p.expected != "reused"] == ["sh", "wc"]
    other = unit.repeat(run, give={"survey/raw.txt": b"5\n"})
    assert (other.stdout, other.verdict, "wc" in ran(other)) == (b"30\n", "unknown", False)
    assert unit.repeat(other).verdict == "repeatable"
    assert [claim.holds for claim in unit.verify(other)] == [False, True, True]

    part = unit.repeat(run, only=["uniq"], downstream=True)
    assert (part.verdict, ran(part)) == ("repeatable", ["uniq", "scale", "scale", "cat"])
    late = unit.repeat(run, only=["triple"], give={"triple/numbers.txt": b"1\n"})
    assert late.stdout == b"3\n"
    with pytest.raises(UsageError, match="comes from stage double"):
        unit.repeat(run, give={"triple/numbers.txt": b"1\n"})
    assert unit.diff(run, other).verdict == "unknown"


def test_steps_are_stages_and_pipelines_are_parts(unit):
    parts = [Part("survey:e1", ("sort",), "sorted"), Part("double:e1", ("scale",))]
    first = unit.compose(parts, ["sorted:sorted.txt=double:in.txt"]).run
    assert first.read("double/doubled.txt") == b"2\n4\n4\n"
    second = unit.compose([first, "triple"], [WIRES[1]]).run
    assert (second.stdout, second.credits) == (b"6\n12\n12\n", AUTHORS)
    assert [claim.holds for claim in unit.verify(second)] == [True] * 3
    assert [s.name for s in unit.next_steps(Part("survey:e1", ("sort",)))] == ["scale", "uniq"]


def test_a_tampered_part_fails_the_check(unit, lab):
    run, origin = (
        unit.compose(STAGES, WIRES).run,
        stored_run(scicase.open("double").run()).recorded(),
    )
    stage, part = split(stored_run(run).recorded())[1]

    def faults(**changes):
        return faults_of(
            part._replace(**changes),
            origin,
            [stage.wires[0].target],
            stored_unit(unit).store.reader,
        )

    entries = tuple(
        e._replace(digest="0" * 64) if e.path.endswith(b"libscale.so") else e
        for e in part.container.entries
    )
    *others, last = part.trace.processes
    renamed = last._replace(execs=(last.execs[0]._replace(program=b"/usr/bin/od"),))
    moved = part.container.launch._replace(cwd=b"/elsewhere")
    assert faults() == []
    assert "libscale.so differs" in faults(container=part.container._replace(entries=entries))[0]
    assert (
        "no part of its graph" in faults(trace=part.trace._replace(processes=(*others, renamed)))[0]
    )
    assert "never started" in faults(container=part.container._replace(launch=moved))[0]

    unit.repeat(run, give={"double/run.sh": b"echo 1 > doubled.txt"})
    done = lab.cli("verify")
    assert (done.returncode, b"run.sh differs" in done.stdout) == (1, True)


def test_bad_wiring_is_refused_by_name_before_anything_runs(unit):
    for wires, words in (
        ([*WIRES, "triple:result.txt=survey:raw.txt"], "cycle: survey → double → triple → survey"),
        (WIRES[:1], "Stage triple is wired to nothing. Its inputs are numbers.txt"),
        ([*WIRES, "survey:sorted.txt=double:in.txt"], "double:in.txt is wired twice"),
        (["survey:x.txt=double:in.txt"], "survey has no output x.txt"),
        (["survey:clean.txt=double:x.txt"], "double has no input x.txt"),
        (["survey:clean.txt=other:in.txt"], "no stage other"),
        (["survey"], "is no wire"),
    ):
        with pytest.raises(UsageError, match=words):
            unit.compose(STAGES, wires)
    scicase.open("double").repack("e1", drop=["*.txt"])
    with pytest.raises(UsageError, match=r"notes\.txt of stage double is unwired"):
        unit.compose(["survey", "double"], WIRES[:1])
    assert unit.runs() == []


@pytest.mark.slow
def test_folders_and_streams_are_wired_and_a_failure_stops_the_rest(lab):
    script = "mkdir out; for n in $(cat n); do echo $n > out/$n; done; test -s n"
    audit_in(lab, "make", "A", script, {"n": "1 2"})
    audit_in(lab, "join", "B", "cat in/*", {"in/9": "9\n"})
    lab.audit("tac", input=b"x\n")
    wires = ["make:out=join:in", "join:/dev/stdout=3:/dev/stdin"]
    run = lab.unit.compose(["make", "join", "e1"], wires).run
    assert run.stdout == b"1\n2\n2\n1\n"
    assert lab.unit.repeat(run, give={"make/n": b"3"}).stdout == b"3\n3\n"
    failed = lab.unit.repeat(run, give={"make/n": b""})
    assert (failed.exit_code, failed.warnings[-1]) == (1, "Stage join, default did not run.")
    with pytest.raises(IncompleteContainerError, match="make left no out for stage join"):
        lab.unit.repeat(run, give={"make/n": b" "})
