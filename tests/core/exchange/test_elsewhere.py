import fcntl
import os
import signal

import pytest

import scicase
from tests.support.lab import PYTHON, SCICASE, wait_until
from tests.support.software import RUN_PYTHON, install


def test_exact_partial_and_modified_repeats_come_back(lab, sshd):
    lab.shell("seq 3 > a; seq 4 > b; echo 9 > new")
    run = lab.audit(
        f"tac a > x; nl b > y < /dev/null; cat x y; {PYTHON} -c 'print(input())'", input=b"piped\n"
    )
    done = lab.cli("repeat", "e1", "--on", sshd.host, "--check", "--out", "saved")
    assert (done.returncode, done.stdout) == (0, run.stdout), done.stderr
    assert (lab.work / "saved/x").read_bytes() == b"3\n2\n1\n"
    first = sshd.sent
    again = lab.unit.repeat(run, on=sshd.host)
    assert sshd.sent < first / 100
    assert (again.id, again.parent, again.verdict, again.isomorphic, again.host) == (
        "e3",
        "e1",
        "repeatable",
        True,
        sshd.host,
    )

    part = lab.unit.repeat(again, on=sshd.host, only=["nl"])
    assert (part.parent, part.kind, part.verdict, lab.names(part.outputs)) == (
        "e3",
        "partial",
        "repeatable",
        ["y"],
    )
    changed = lab.unit.repeat(run, on=sshd.host, give={"a": lab.work / "new"})
    assert (changed.kind, changed.read("x"), changed.read("a")) == ("modified", b"9\n", b"9\n")
    assert ("nl", "b") in [process.argv for process in changed.processes if process.reused]
    assert lab.unit.repeat(changed).verdict == "repeatable"
    assert lab.unit.trusted
    assert scicase.units(home=sshd.home) == []
    assert scicase.check().ok


def test_secrets_go_only_where_they_are_let(lab, sshd):
    lab.env["API_TOKEN"] = "canary-1234567"
    run = lab.audit("echo ${#API_TOKEN}")
    without = lab.unit.repeat(run, on=sshd.host)
    assert (without.stdout, without.verdict) == (b"0\n", "non-repeatable")
    assert "without $API_TOKEN" in without.warnings[0]
    assert lab.unit.repeat(run, on=sshd.host, allow=["API_TOKEN"]).verdict == "repeatable"


def test_failures_there_and_on_the_way_are_told_here(lab, sshd, monkeypatch):
    lab.shell("echo 1 > big")
    run = lab.audit("cat big", exclude=["big"])
    with pytest.raises(
        scicase.IncompleteContainerError, match=r"On .*@far: e1 does not hold big"
    ) as failure:
        lab.unit.repeat(run, on=sshd.host)
    assert failure.value.paths == (f"{lab.work}/big",)
    assert lab.unit.repeat(run, on=sshd.host, supply=[lab.work / "big"]).verdict == "repeatable"
    with pytest.raises(scicase.ServiceError, match="Permission denied"):
        lab.unit.repeat(run, on="nobody@far")
    with pytest.raises(scicase.UsageError, match="names no machine"):
        lab.unit.repeat(run, on="-oProxyCommand=true")
    monkeypatch.setenv("SCICASE_REMOTE_COMMAND", "/nowhere/scicase")
    with pytest.raises(scicase.ServiceError, match="SCICASE_REMOTE_COMMAND"):
        lab.unit.repeat(run, on=sshd.host)
    assert len(lab.unit.runs()) == 2


def test_a_machine_that_never_answers_can_be_given_up(lab):
    lab.audit("true")
    silent = {"SCICASE_SSH": "sh -c 'touch asked; exec sleep 200'"}
    with lab.start([SCICASE, "repeat", "e1", "--on", "far"], env=silent) as child:
        wait_until((lab.work / "asked").exists)
        child.send_signal(signal.SIGINT)
        assert child.wait(60) == 130


def test_an_interrupted_run_comes_back_too(lab, sshd):
    lab.audit("echo started; sleep ${LONG:-0}")
    with lab.start([SCICASE, "repeat", "e1", "--on", sshd.host, "--env", "LONG=100"]) as child:
        assert child.stdout.readline() == b"started\n"
        child.send_signal(signal.SIGINT)
        child.communicate()
    assert (lab.unit.run("e2").status, lab.unit.run("e2").stdout) == ("interrupted", b"started\n")


def test_an_upgraded_package_borrows_the_modules_that_it_needs_there(lab, sshd):
    install(lab, "tidy", "1.0", {"tidy/__init__.py": "x=1"})
    run = lab.audit(f"{RUN_PYTHON} -c 'import tidy; print(tidy.x)'")
    install(lab, "tidy", "2.0", {"tidy/__init__.py": "import fractions; x=1"})
    again = lab.unit.repeat(run, upgrade=["tidy"], on=sshd.host)
    assert (again.verdict, again.summary) == ("reproducible", "with tidy 1.0 → 2.0")
    assert any("fractions" in path for path in again.change.borrowed)


def test_output_from_there_waits_for_a_full_pipe_that_does_not_block(lab, sshd):
    run = lab.audit("seq 100000")
    reading, writing = os.pipe2(os.O_NONBLOCK)
    os.set_blocking(reading, True)
    fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, 4096)
    command = [SCICASE, "repeat", "e1", "--on", sshd.host]
    with lab.start(command, stdout=writing), open(reading, "rb", buffering=0) as pipe:
        os.close(writing)
        assert b"".join(iter(lambda: pipe.read(16), b"")) == run.stdout
