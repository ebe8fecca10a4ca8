import contextlib
import json
import signal
import socket

import pytest

import scicase
from tests.support.dask_cluster import DaskCluster
from tests.support.lab import SCICASE, wait_until
from tests.support.studies import audit_study, reused, weathers


def plain_result(lab, file, factor="1"):
    return lab.shell(f"cp {file} weather.csv; sh run.sh {factor}; cat result.csv")


def test_the_product_reuses_shared_steps_and_a_failure_spoils_no_other(lab):
    first, files = audit_study(lab), weathers(lab, 2)
    asked = {"give": {"weather.csv": files}, "args": {2: [7, "bad"]}}
    points = lab.unit.sweep(first, **asked, out=lab.top / "out")
    assert [(*p.values.values(), p.state) for p in points] == [
        (f"{n}.csv", value, state)
        for n in (1, 2)
        for value, state in (("7", "done"), ("bad", "failed"))
    ]
    assert points[1].problem == "It ended with status 3: no such factor"
    for point, file in zip(points[::2], files, strict=True):
        assert (reused(point.run), point.run.parent) == ({"heat.sh"}, "e1")
        assert (lab.top / "out" / point.run.id / "result.csv").read_bytes() == plain_result(
            lab, file, "7"
        )

    files[1].write_text("t\nother bytes\n")
    states = [point.state for point in lab.unit.sweep(first, **asked, dry_run=True)]
    assert states == ["resumed", "not-run", "not-run", "not-run"]


@pytest.mark.slow
def test_a_stopped_sweep_resumes(lab):
    lab.audit('echo $X; test "$X" != slow || read -t 60 <> <(:)')
    with lab.start([SCICASE, "sweep", "e1", "--env=X=a,slow,b", "-j1", "--json"]) as sweep:
        wait_until(lambda: len(lab.unit.runs()) == 3)
        sweep.send_signal(signal.SIGINT)
        states = [point["state"] for point in json.loads(sweep.communicate()[0])]
    assert (sweep.returncode, states) == (130, ["done", "not-run", "not-run"])
    assert lab.unit.run("e3").status == "interrupted"
    (lab.top / "points.csv").write_text("env:X\na\nb\n")
    points = lab.json("sweep", "e1", "--table=points.csv")
    assert [(point["run"], point["state"]) for point in points] == [
        ("e2", "resumed"),
        ("e4", "done"),
    ]


def test_a_slip_is_refused_before_anything_runs(lab):
    audit_study(lab)
    for words, cause in {
        (): b"nothing to sweep",
        ("--arg=5=a",): b"no argument 5",
        ("--give=weather.csv=*.nope",): b"No file matches",
        ("--give=wether.csv=*.csv",): b"Did you mean weather.csv",
        tuple(f"--env=V{n}=1,2,3" for n in range(20)): b"the limit is 10,000",
    }.items():
        done = lab.cli("sweep", "e1", *words)
        assert (done.returncode, cause in done.stderr) == (2, True), done.stderr
    assert len(lab.unit.runs()) == 1


def test_a_swept_secret_stays_home(lab):
    lab.unit.sweep(lab.audit("true"), env={"API_TOKEN": ["k3y"]})
    lab.unit.export(lab.top / "a.sciunit")
    theirs = scicase.open(lab.top / "a.sciunit", home=lab.top / "theirs").run()
    assert (theirs.point, theirs.summary) == ({"API_TOKEN": "(withheld)"}, "API_TOKEN=(withheld)")


@pytest.mark.slow
def test_on_dask_a_killed_worker_loses_no_point(lab):
    audit_study(lab)
    files = weathers(lab, 6)
    with contextlib.closing(DaskCluster(lab, 2)) as cluster:
        address = json.loads(cluster.file.read_text())["address"]
        words = (
            "sweep",
            "e1",
            f"--give=weather.csv={lab.top}/years/*",
            "--scheduler",
            address,
            "--json",
        )
        with lab.start([SCICASE, *words]) as sweep:
            wait_until(lambda: len(lab.unit.runs()) > 2 and scicase.units(home=cluster.homes["w0"]))
            cluster.kill("w0")
            out, errors = sweep.communicate(timeout=120)
    assert sweep.returncode == 0, (errors, cluster.log)
    runs = [lab.unit.run(point["run"]) for point in json.loads(out)]
    assert [run.read("result.csv") for run in runs] == [plain_result(lab, file) for file in files]
    assert (len(lab.unit.runs()), {run.host for run in runs} <= {"w0", "w1"}) == (7, True)
    assert all(reused(run) == {"heat.sh"} for run in runs)
    assert scicase.disk_usage(home=cluster.homes["w1"]).stored < 1.5 * scicase.disk_usage().stored


def test_a_scheduler_that_is_not_there_is_named(lab, monkeypatch):
    monkeypatch.setattr("scicase.sweep.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(scicase.ServiceError, match="Cannot reach the Dask scheduler"):
            lab.unit.sweep(
                lab.audit("true"), env={"X": "1"}, scheduler=f"127.0.0.1:{deaf.getsockname()[1]}"
            )
