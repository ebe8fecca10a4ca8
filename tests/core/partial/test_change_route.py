"""A partial repeat with a change pulls in, or names, each step that the change would have passed."""

import pytest

from scicase_app.text.run_text import headline

slow = pytest.mark.slow
CHAIN = "cp raw a; sed s/^/x/ a | cat > b; nl other > n; tac b n > c; wc c > d; true"


def audit(lab, script, *words, shell="sh"):
    lab.shell("echo 1 > raw; echo o > other")
    (lab.work / "run.sh").write_text(script)
    return lab.unit.audit([shell, "run.sh", *words], cwd=lab.work, env=lab.env)


def ran(run):
    return sorted(p.argv[0] for p in run.processes[1:] if not p.reused)


@pytest.mark.parametrize(
    ("only", "shell", "backend"),
    [
        (["cp", "tac"], "sh", None),
        pytest.param(["tac"], "bash", None, marks=slow),
        pytest.param(["tac"], "sh", "redirect", marks=slow),
    ],
)
def test_the_steps_between_the_change_and_the_chosen_are_pulled_in(lab, only, shell, backend):
    run = audit(lab, CHAIN, shell=shell)
    part = lab.unit.repeat(run, only=only, give={"raw": b"2\n"}, backend=backend)
    assert (part.read("c")[:3], part.warnings) == (b"x2\n", ())
    assert ran(part) == ["cat", "cp", "sed", "tac"]
    assert "sed, which passes the change on to a chosen step" in part.change.pulled_in


@slow
def test_no_step_is_pulled_in_that_the_change_does_not_pass(lab):
    run = audit(lab, CHAIN)
    part = lab.unit.repeat(run, only=["cp", "tac"], give={"n": b"2\n"})
    assert (part.change.pulled_in, part.warnings) == ((), ())


@slow
def test_a_change_passes_from_stage_to_stage(lab):
    first = audit(lab, "cp raw a; sed s/^/x/ a > b; true")
    whole = lab.unit.compose([first, lab.audit("nl b > c; tac c > d; true")]).run
    one, two = (stage.name for stage in whole.composition.stages)
    part = lab.unit.repeat(whole, only="tac", give={f"{one}/raw": b"2\n"})
    assert (part.read(f"{two}/d").split(), part.warnings) == ([b"1", b"x2"], ())


@slow
@pytest.mark.parametrize(
    ("script", "given"),
    [
        ("expr 1 + 1 > c; true", {"run.sh": b"expr 2 + 1 > c"}),
        ("expr $(cat raw) + 1 > c; true", {"raw": b"2\n"}),
    ],
)
def test_the_driver_is_pulled_in_if_the_change_has_no_other_way(lab, script, given):
    assert lab.unit.repeat(audit(lab, script), only="expr", give=given).read("c") == b"3\n"


def test_a_driver_that_would_have_passed_a_variable_on_is_named(lab):
    lab.env["ALPHA"] = "1"
    run = audit(lab, "expr x$ALPHA > c; true")
    (warning,) = lab.unit.repeat(run, only="expr", env={"ALPHA": "2"}).warnings
    assert "passed through sh run.sh" in warning


@slow
def test_a_variable_pulls_in_the_steps_that_name_it_and_names_the_others(lab):
    lab.shell("echo 'echo $ALPHA' > a.sh")
    run = audit(lab, "sh a.sh > a; sort other > b; cat a b > c; true")
    part = lab.unit.repeat(run, only="cat", env={"ALPHA": "2"})
    (warning,) = part.warnings
    assert (part.read("c"), "old files from sort other" in warning) == (b"2\no\n", True)


@slow
def test_a_driver_that_new_arguments_may_be_meant_for_is_named(lab):
    (warning,) = lab.unit.repeat(
        audit(lab, "seq $1 > c; true", "2"), only="seq", args=["3"]
    ).warnings
    assert "not to sh run.sh 2" in warning


@slow
def test_downstream_takes_in_or_names_steps_that_meet_a_new_file(lab):
    lab.shell(
        "mkdir d; echo 'read n < raw; test -d d; [ $n = 1 ] || echo > odd > d/new > $n.txt' > a.sh"
    )
    run = audit(lab, "sh a.sh; stat -c %n odd > s; ls d > l; head 2.txt > h; nl other > n; true")
    part = lab.unit.repeat(run, only="a.sh", downstream=True, give={"raw": b"2\n"})
    (warning,) = part.warnings
    assert part.read("s") == b"odd\n"
    assert "matter to ls d and head 2.txt, which" in warning


@slow
def test_the_headline_says_when_a_change_reached_no_step(lab):
    run = audit(lab, "test -f other; grep -q . raw; true")
    unread = lab.unit.repeat(run, give={"other": b"p\n"})
    assert unread.verdict == "reproducible"
    assert headline(unread).endswith("but the change reached no step that ran.")
    remark = lab.unit.repeat(run, give={"run.sh": b"grep -q . raw; true # A remark."})
    assert headline(remark).endswith("only the shell: the rest was reused.")
    assert "despite the change" in headline(lab.unit.repeat(run, give={"raw": b"2\n"}))
