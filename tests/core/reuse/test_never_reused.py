"""Steps that failed, or that a repeat has shown to vary, run again. Their neighbours need not."""

import pytest

from tests.support.lab import process

DRAW = "od -An -N8 -tx8 /dev/urandom"
NOTE = {"note": b"b\n"}


def reused(run):
    return {p.argv[0] for p in run.processes if p.reused}


def expected(lab, run, program):
    plan = lab.unit.plan(run, give=NOTE)
    return next((p.expected, p.reason) for p in plan.processes if p.argv[0] == program)


@pytest.fixture
def noted(lab):
    lab.shell("echo a > note; seq 3 > in")
    return lab


@pytest.mark.parametrize(
    ("ending", "kept"),
    [("exit 1", {"nl"}), pytest.param("true", {"nl", "grep", "sh"}, marks=pytest.mark.slow)],
)
def test_a_failed_step_is_reused_only_from_a_run_that_succeeded(noted, ending, kept):
    run = noted.audit(f"nl in > a; grep -q x in; sh -c 'cmp -s in a; :'; cat note; {ending}")
    again = noted.unit.repeat(run, give=NOTE)
    assert reused(again) == kept
    assert reused(noted.unit.repeat(again, give={"note": b"c\n"})) == kept
    if ending != "true":
        assert expected(noted, run, "grep") == ("runs", "failed in a run that failed")


@pytest.mark.parametrize(
    "showing",
    [
        {},
        pytest.param({"backend": "redirect"}, marks=pytest.mark.slow),
        pytest.param({"fast": True}, marks=pytest.mark.slow),
        pytest.param({"only": ["od", "shuf"]}, marks=pytest.mark.slow),
        pytest.param({"reuse": False, "give": {"note": b"z\n"}}, marks=pytest.mark.slow),
    ],
    ids=["exact", "redirect", "fast", "partial", "no-reuse"],
)
def test_every_step_that_varied_runs_again_and_no_other(noted, showing):
    script = f"{DRAW} > a; cut -c1 a > b; shuf -i 1-99 -o c; nl in > d; wc -l c > e; cat note"
    run = noted.audit(f"{script}; true", shell="sh")
    noted.unit.repeat(run, **showing)
    again = noted.unit.repeat(run, give=NOTE)
    assert reused(again) == {"nl"}
    assert expected(noted, run, "shuf") == (
        "runs",
        "gave other results for the same inputs in a repeat",
    )
    assert expected(noted, run, "cut")[0] == "may-run"


@pytest.mark.slow
def test_it_is_not_taken_from_a_run_with_other_inputs_until_its_script_is_edited(noted):
    noted.shell(f"echo 'cat in; {DRAW} | cat' > sim.sh")
    run = noted.audit("sh sim.sh > a; cat note; true")
    other = {"in": b"7\n"}
    first = noted.unit.repeat(run, give=other)
    noted.unit.repeat(run)
    assert noted.unit.repeat(run, give=other | NOTE).read("a") != first.read("a")
    seeded = noted.unit.repeat(run, give={"sim.sh": b"cat in\n"}, reuse=False)
    assert process(noted.unit.repeat(seeded, give=NOTE), "sh").reused


@pytest.mark.slow
def test_a_change_an_embedded_time_and_an_ignored_file_are_no_variation(noted):
    noted.shell("mkdir d; touch d/x")
    script = f"ls d > l; stat -c %s in > s; nl in > n; gzip -k n; {DRAW} > log; cat note; true"
    run = noted.audit(script)
    noted.unit.repeat(run, ignore=["log"])
    noted.unit.repeat(run, give={"d/y": b"", "in": b"1\n"})
    assert reused(noted.unit.repeat(run, give=NOTE)) == {"ls", "stat", "nl", "gzip", "od"}


@pytest.mark.slow
@pytest.mark.parametrize("fast", [False, True])
def test_a_stage_of_a_composed_run_shows_it_too(noted, fast):
    first = noted.audit(f"{DRAW} > a; nl in > b; cat note; true")
    whole = noted.unit.compose([first, noted.audit("cat b; true")]).run
    noted.unit.repeat(whole, fast=fast)
    given = {f"{whole.composition.stages[0].name}/note": b"b\n"}
    assert reused(noted.unit.repeat(whole, give=given)) & {"od", "nl"} == {"nl"}


def test_another_machine_does_not_reuse_it_either(noted, sshd):
    run = noted.audit(f"{DRAW} > a; nl in > b; cat note; true")
    noted.unit.repeat(run)
    assert reused(noted.unit.repeat(run, give=NOTE, on=sshd.host)) == {"nl"}
    assert noted.unit.always_run == ()
