"""What a changed repeat must say, so that its result is not misread."""

import pytest

from tests.support.lab import SCICASE


def said(lab, *words, **options):
    return lab.cli(*words, **options).stderr.decode()


def test_a_run_that_reads_its_own_redirected_output_is_warned_of_in_each_repeat(lab):
    lab.shell(f"{SCICASE} exec sh -c 'echo Error; cat log > copy; echo more' > log 2>&1")
    (warning,) = lab.unit.run("e1").warnings
    assert "The run read log, to which its own output goes" in warning
    assert warning in said(lab, "repeat", "e1", "--env", "A=1")


def test_a_result_that_is_left_in_a_checkout_is_named(lab):
    lab.shell("echo 1 > d; echo '[ -f clean ] || sort d > clean; cat clean' > r.sh")
    lab.audit("sh r.sh")
    lab.cli("checkout", "e1", "../edits")
    lab.shell("cd ../edits; sh r.sh; echo 2 > d")
    assert "e1 makes clean, but this run found that in place" in said(lab, "commit", "../edits")


@pytest.mark.parametrize("text", [b"1\n2\n", b"3\n"])
def test_a_change_that_an_earlier_repeat_has_met_has_reached_a_step(lab, text):
    lab.shell("printf '2\\n1\\n' > d")
    run = lab.unit.audit(["sort", "d", "-o", "o"], cwd=lab.work, env=lab.env)
    first, second = (lab.unit.repeat(run, give={"d": text}) for _ in range(2))
    assert all(process.reused for process in second.processes)
    assert (second.verdict, second.change_reached) == (first.verdict, "step")


def test_an_old_result_in_the_folder_for_outputs_is_named(lab):
    lab.shell("echo 1 > d; echo 2 > ../two")
    lab.audit("grep 1 d && cp d o; true")
    assert "still holds" not in said(lab, "repeat", "e1", "--out", "res")
    again = said(lab, "repeat", "e1", "--give", "d=../two", "--out", "res")
    assert "res still holds o, which e3 did not make" in again


def test_a_build_that_was_up_to_date_is_warned_of_once(lab):
    lab.shell("echo 'b: a; cp a b' > Makefile; touch -d 2020-01-01 a; touch b")
    run = lab.unit.audit(["make"], cwd=lab.work, env=lab.env)
    assert len(run.warnings) == 1
    assert lab.unit.repeat(run).warnings == run.warnings


@pytest.mark.needs("git")
def test_what_git_lacks_for_a_diff_is_to_be_borrowed(lab):
    lab.shell("git init -q; echo 1 > d; touch -d 2020-01-01 d; git add .; echo 9 > ../nine")
    lab.audit("git diff > patch; cat d")
    refusal = said(lab, "repeat", "e1", "--give", "d=../nine")
    assert "--borrow" in refusal
    assert "leave FILE empty" not in refusal
    again = lab.unit.repeat("e1", give={"d": lab.top / "nine"}, borrow=True)
    assert again.read("patch").endswith(b"-1\n+9\n")
