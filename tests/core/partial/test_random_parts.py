"""Any choice of steps must give again what it gave, and so must its extract."""

import random

import pytest

from tests.support.effort import seeds
from tests.support.lab import container_of
from tests.support.pipelines import SHELLS, Pipeline, backend_for, cases, kinds_of


@pytest.mark.parametrize("seed", cases(seeds(8), quick=2))
def test_any_steps_repeat_alone(pipeline_lab, seed):
    lab, chance = pipeline_lab, random.Random(seed)
    Pipeline(seed).lay_out(lab)
    run = lab.unit.audit([SHELLS[seed // 8 % 2], "run.sh"], cwd=lab.work, env=lab.env)
    lab.empty()
    for count in (1, 2, 4):
        chosen = {
            "only": [p.id for p in chance.sample(run.processes[1:], count)],
            "downstream": chance.random() < 0.3,
        }
        again = (
            lab.unit.repeat(lab.unit.extract(run, **chosen), backend=backend_for(seed))
            if count == 2
            else lab.unit.repeat(run, backend=backend_for(seed), **chosen)
        )
        assert (again.verdict, again.differences, again.warnings) == ("repeatable", (), ()), chosen
        # Which objects git reads depends on when it last refreshed its index.
        is_alike = again.isomorphic is not False or "git" in kinds_of(seed)
        assert is_alike, (chosen, again.first_difference)


def test_a_file_that_was_moved_between_two_steps_is_two_files(lab):
    lab.shell("echo 1 > a; echo 'sort a > copy' > first.sh; echo 'tac copy >> b' > second.sh")
    run = lab.audit("sh first.sh; mv a b; sh second.sh; true")
    again = lab.unit.repeat(run, only=["first.sh", "second.sh"])
    assert (again.verdict, lab.names(again.outputs)) == ("repeatable", ["b", "copy"])
    assert len({e.inode for e in container_of(again).entries if e.path[-2:] in (b"/a", b"/b")}) == 2


def test_a_step_that_appends_to_a_new_file_does_not_find_an_older_one(lab):
    run = lab.audit("echo old > log; tac log > copy; rm log; sort copy >> log; true")
    again = lab.unit.repeat(run, only=["tac", "sort"])
    assert (again.verdict, again.read("log")) == ("repeatable", b"old\n")


def test_a_step_appends_to_a_file_of_which_another_only_changed_the_mode(lab):
    run = lab.audit("seq 2 > log; cat log; chmod +x log; seq 3 >> log; true")
    again = lab.unit.repeat(run, only=["chmod", len(run.processes)])
    assert (again.verdict, again.read("log")) == ("repeatable", run.read("log"))


def test_a_step_that_appends_nothing_to_a_file_put_in_place_repeats(lab):
    lab.shell("echo 'cat /dev/null >> log; true' > add.sh")
    run = lab.audit("ls > names; seq 2 > log; sh add.sh; true")
    assert lab.unit.repeat(run, only=["ls", "add.sh"]).verdict == "repeatable"


def test_a_date_that_a_left_out_step_gives_a_file_reaches_the_chosen_ones(lab):
    lab.shell("seq 2 > in; echo 'test copy -nt in || echo older' > age.sh")
    run = lab.audit("cp in copy; touch -d 2001-01-01 copy; sh age.sh; true")
    again = lab.unit.repeat(run, only=["cp", "age.sh"])
    assert (again.verdict, again.stdout) == ("repeatable", b"older\n")
