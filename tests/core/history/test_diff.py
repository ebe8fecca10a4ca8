import pytest

import scicase
from tests.support.studies import audit_study


def states(rows):
    return {getattr(row, "label", None) or row.name: row.state for row in rows}


def test_a_changed_input_is_followed_to_its_results(lab):
    changed = lab.unit.repeat(audit_study(lab), give={"weather.csv": b"t\n10\n20.1\n"})
    diff = lab.unit.diff("e1", changed)
    assert states(diff.nodes) == {
        **dict.fromkeys(["run.sh", "heat.sh", "sites.csv", "map.txt"], "same"),
        **dict.fromkeys(["join.sh", "weather.csv", "result.csv"], "changed"),
    }
    step = diff.first_difference
    assert (diff.verdict, step.argv[1], step.reason) == (
        "unknown",
        "join.sh",
        "reads another weather.csv",
    )
    assert {row.state for row in (*diff.software, *diff.variables, *diff.arguments)} == {"same"}
    assert diff.contrast("result.csv").cells == ((2, "t", "20", "20.1"),)
    assert diff.contrast("result.csv", tolerance=0.01).cells == ()
    printed = lab.cli("diff", "e2", "-o", "merged.svg").stdout.decode()
    assert "They first part at sh join.sh 1, which reads another weather.csv." in printed
    assert "changed" in (lab.work / "merged.svg").read_text()
    assert [c["path"] for c in lab.json("diff", "e1", "e2")["contents"]] == [
        "weather.csv",
        "result.csv",
    ]
    with pytest.raises(scicase.NotFoundError):
        diff.contrast("nothing.csv")


def test_steps_and_files_of_one_run_alone(lab):
    lab.shell("seq 3 > a")
    diff = lab.unit.diff(
        lab.audit("tac a > x; rev x > y; true"), lab.audit("tac a > x; nl x > z; true")
    )
    assert (
        states(diff.nodes).items()
        >= {"tac": "same", "rev": "only-a", "y": "only-a", "nl": "only-b", "z": "only-b"}.items()
    )
    assert (states(diff.outputs)["y"], states(diff.arguments)["2"]) == ("only-a", "changed")
    assert diff.first_difference.reason == "ran only in e1"


def test_each_verdict_holds_between_any_two_runs(lab):
    unit = lab.unit
    here, there = audit_study(lab), audit_study(lab, lab.top / "copy")
    assert (unit.diff(here, there).verdict, unit.diff(here, there).first_difference) == (
        "repeatable",
        None,
    )
    assert unit.diff(there, unit.repeat(here, env={"UNUSED": "1"})).verdict == "reproducible"
    fast = unit.diff(there, unit.repeat(here, fast=True))
    assert (fast.verdict, fast.nodes, "recorded no steps" in fast.notes[0]) == (
        "repeatable",
        (),
        True,
    )
    noisy = unit.diff(
        *(
            lab.audit(
                "seq 3 > $(mktemp -p .  XXXXXX.t); rm *.t; od -N8 /dev/urandom > n; cat n > m; true"
            )
            for _ in range(2)
        )
    )
    assert (noisy.verdict, noisy.first_difference.argv[0]) == ("non-repeatable", "od")


def test_what_a_reused_driver_would_have_started_is_not_missing(lab):
    lab.shell("seq 3 > a; seq 4 > b")
    first = lab.audit("sh -c 'tac a > x; rev x > y; true'; nl b > z; true")
    second = lab.unit.repeat(first, give={"b": b"9\n"})
    assert any(p.reused and p.argv[0] == "sh" for p in second.processes)
    assert {n.label for n in lab.unit.diff(first, second).nodes if n.state != "same"} == {
        "b",
        "nl",
        "z",
    }


def test_many_of_a_kind_fold_and_the_one_that_differs_stands_out(lab):
    lab.shell("mkdir d; for n in $(seq 30); do echo $n > d/$n.txt; done")
    first = lab.audit("for f in d/*.txt; do rev $f > $f.out; done")
    diff = lab.unit.diff(first, lab.unit.repeat(first, give={"d/7.txt": b"12\n"}))
    assert (
        states(diff.nodes).items()
        >= {"rev ×29": "same", "rev": "changed", "d/7.txt": "changed"}.items()
    )


def test_a_row_says_what_it_is_and_whether_it_counts(lab):
    script = "echo $N | tee data skipped 'exit status'; ln -sfn $N link"
    lab.env |= {"N": "1", "TERM": "xterm"}
    first = lab.audit(script, exclude=["skipped"])
    diff = lab.unit.diff(first, lab.unit.repeat(first, env={"N": "2", "TERM": "dumb"}))
    assert [(row.name, row.kind) for row in diff.outputs if not row.uncounted] == [
        ("data", "file"),
        ("exit status", "file"),
        ("link", "other"),
        ("/dev/stdout", "file"),
        ("exit status", "exit-status"),
    ]
    changed = {row.name: row.uncounted for row in diff.variables if row.state == "changed"}
    assert changed == {"N": None, "TERM": "set-aside"}
    assert "link" not in [content["path"] for content in lab.json("diff", "e2")["contents"]]
