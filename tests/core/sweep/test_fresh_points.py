"""Which points really run, and what a sweep says of the steps that did not."""

import contextlib

import pytest

import scicase
from tests.support.dask_cluster import DaskCluster

DRAW = "od -An -N8 -tx8 /dev/urandom"


@pytest.fixture
def run(lab):
    lab.shell(f"echo '{DRAW}; true' > sim.sh; echo 'sh outer.sh > draw; echo $1' > run.sh")
    lab.shell("echo 'sh sim.sh; true' > outer.sh")
    return lab.unit.audit(["sh", "run.sh", "0"], cwd=lab.work, env=lab.env)


def draws(points):
    return {point.run.read("draw") for point in points}


def states(points):
    return [point.state for point in points]


def test_replicates_draw_their_own_numbers_and_resume(lab, run):
    assert len(draws([*lab.unit.sweep(run, replicates=2)]) - {run.read("draw")}) == 2
    points = lab.unit.sweep(run, replicates=3, dry_run=True)
    assert states(points) == ["resumed", "resumed", "not-run"]
    assert [row[1:] for row in lab.unit.sheet().rows] == [("1",), ("2",)]


@pytest.mark.slow
def test_replicates_of_values_show_in_the_sheet_and_the_log(lab, run):
    assert len(draws(lab.unit.sweep(run, args={2: [1, 2]}, replicates=2))) == 4
    assert lab.unit.sheet(columns="replicate").columns == ("replicate=1", "replicate=2")
    assert lab.unit.log()[-1].change == "4 points over arg 2 and replicate"
    steady = lab.audit("echo 1")
    lab.unit.sweep(steady, replicates=4)
    assert lab.unit.log()[-1].change == "4 points over replicate"


def test_a_number_of_replicates_that_cannot_be_is_refused(lab, run):
    for count, cause in (0, "run 0 times"), (-1, "from 1"), (1.5, "whole"), (10**9, "the limit"):
        with pytest.raises(scicase.UsageError, match=cause):
            lab.unit.sweep(run, replicates=count)


@pytest.mark.slow
def test_a_sweep_says_what_it_reused(lab, run):
    said = lab.cli("sweep", "e1", "--arg=2=1,2").stderr
    assert b"Reused in 2 of 2 points: sh outer.sh" in said
    assert b"If a reused step draws random numbers" in said
    assert [p["reused"] for p in lab.json("sweep", "e1", "--arg=2=1")] == [["sh outer.sh"]]


@pytest.mark.slow
@pytest.mark.parametrize("cause", ["no-reuse", "mark", "variation"])
def test_a_point_is_not_kept_if_it_reused_a_step_that_must_now_run(lab, run, cause):
    asked = {"args": {2: [1, 2]}}
    assert len(draws(lab.unit.sweep(run, **asked))) == 1
    if cause == "mark":
        lab.unit.set_always_run("sim.sh", run=run)
    elif cause == "variation":
        lab.unit.repeat(run)
    else:
        asked["reuse"] = False
    assert len(draws(lab.unit.sweep(run, **asked))) == 2
    assert states(lab.unit.sweep(run, **asked)) == ["resumed"] * 2


@pytest.mark.slow
def test_again_takes_nothing_from_the_earlier_points(lab, run):
    asked = {"env": {"X": [1]}}
    assert draws(lab.unit.sweep(run, **asked)) != draws(lab.unit.sweep(run, **asked, resume=False))


@pytest.mark.slow
def test_on_a_cluster_replicates_and_steps_that_vary_run_afresh(lab, run):
    with contextlib.closing(DaskCluster(lab, 1)) as cluster:
        there = {"scheduler": str(cluster.file)}
        assert len(draws(lab.unit.sweep(run, replicates=2, **there))) == 2
        assert len(draws(lab.unit.sweep(run, args={2: [1, 2]}, **there))) == 2


@pytest.mark.slow
def test_a_utf8_table_gives_its_bytes_in_an_ascii_locale(lab):
    lab.shell("echo 1 > é; echo 2 > ü; printf 'arg:3,give:é\\nZoë,ü\\n' > points.csv")
    lab.audit("echo $0; cat é")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert lab.cli("sweep", "e1", "--table=points.csv", env=ascii_only).returncode == 0
    assert lab.unit.run().stdout == "Zoë\n2\n".encode()
