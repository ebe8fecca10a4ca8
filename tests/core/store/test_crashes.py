"""Whatever goes wrong, a run that was reported as stored stays whole, with no manual step."""

import os
import random
import re
import subprocess
import sys
import time
from itertools import count

import pytest

import scicase
from tests.support import faulty
from tests.support.effort import sample, seeds
from tests.support.lab import SCICASE, wait_until

# Of the shell alone, so that an audit has few writes and a repeat is quick.
SCRIPT = "read line < in; echo $line > out; echo $line"


def audit(lab, text):
    (lab.work / "in").write_text(f"{text}\n")
    return lab.audit(SCRIPT, shell="dash")


def assert_sound(lab, stored):
    report = scicase.check(home=lab.home)
    assert (report.faults, report.losses) == ((), ())
    for name in stored:
        again = lab.unit.repeat(name, fast=True)
        assert again.verdict == "repeatable"
        lab.unit.remove(again)


@pytest.mark.parametrize(
    ("verb", "mode"),
    sample(
        [("exec", "fail"), ("rm", "kill"), ("gc", "kill")],
        ("exec", "kill"),
        ("rm", "fail"),
        ("gc", "fail"),
    ),
)
@pytest.mark.slow
def test_a_fault_at_every_write(lab, verb, mode):
    kept = audit(lab, "kept").id
    for step in count(1):
        scicase.gc(home=lab.home)  # So that each round has the same writes.
        spare = audit(lab, f"spare {step}").id
        if verb == "gc":
            lab.unit.remove(spare)
        (lab.work / "in").write_text(f"new {step}\n")
        words = {"exec": ["exec", "dash", "-c", SCRIPT], "rm": ["rm", spare], "gc": ["gc"]}[verb]
        done = lab.call([sys.executable, faulty.__file__, mode, str(step), *words])
        assert b"Traceback" not in done.stderr, done.stderr.decode()
        others = [run for run in lab.unit.runs() if run.id != kept]
        reported = re.findall(r"(e\d+) finished", done.stderr.decode())
        assert {*reported} <= {run.id for run in others if run.status == "finished"}
        assert_sound(lab, [kept, *reported])
        assert not list(lab.home.glob("store/scratch/*/")) or mode == "fail"
        if done.returncode == faulty.NOT_REACHED:
            break
        lab.unit.remove(*others)
    assert step > 5


@pytest.mark.slow
def test_kills_at_random_moments(lab):
    chance, stored = random.Random(1), [audit(lab, "first").id]
    for turn in seeds(8):
        (lab.work / "in").write_bytes(b"%d\n" % turn + chance.randbytes(2_000_000))
        victim = stored.pop() if len(stored) > 3 else None
        words = (
            ["rm", victim]
            if victim
            else chance.choice([["exec", "dash", "-c", SCRIPT]] * 2 + [["gc"], ["repeat", "e1"]])
        )
        with lab.start([SCICASE, *words], stdin=subprocess.DEVNULL) as child:
            time.sleep(chance.uniform(0.05, 0.6))
            child.kill()
            stored += re.findall(r"(e\d+) (?:finished|is repeatable)", child.stderr.read().decode())
        assert_sound(lab, stored)
    assert {run.status for run in lab.unit.runs()} <= {"finished", "interrupted"}
    scicase.gc(home=lab.home)
    assert_sound(lab, [run.id for run in lab.unit.runs() if run.status == "finished"])
    assert os.listdir(lab.home / "store/scratch") == []


def test_a_crashed_run_keeps_its_id_its_command_and_what_it_printed(lab):
    with lab.start([SCICASE, "exec", "sh", "-c", "echo begun; sleep 600"]) as child:
        child.stdout.readline()
        child.kill()
    run = lab.unit.run("e1")
    assert (run.status, run.command[0], run.stdout) == ("interrupted", "sh", b"begun\n")
    assert os.listdir(lab.home / "store/scratch") == []
    assert audit(lab, "next").id == "e2"


@pytest.mark.slow
def test_eight_audits_beside_a_gc(lab):
    """Each relies on chunks that only a removed run had, which is just what gc is after."""
    (lab.work / "shared").write_bytes(random.Random(2).randbytes(3_000_000))
    lab.unit.remove(lab.audit("cksum shared"))
    script = "cksum shared; echo {0} > own{0}; touch begun{0}; until [ -e go ]; do sleep 0.1; done"
    children = [lab.start([SCICASE, "exec", "sh", "-c", script.format(n)]) for n in range(8)]
    wait_until(lambda: scicase.gc(home=lab.home) >= 0 and len(list(lab.work.glob("begun*"))) == 8)
    assert all(child.poll() is None for child in children)  # So gc has not waited for them.
    (lab.work / "go").touch()
    wait_until(
        lambda: scicase.gc(home=lab.home) >= 0 and all(c.poll() is not None for c in children)
    )
    assert [(child.communicate() and child.returncode) for child in children] == [0] * 8
    runs = lab.unit.runs()
    assert sorted(lab.names(run.outputs) for run in runs) == [
        [f"begun{n}", f"own{n}"] for n in range(8)
    ]
    assert {run.read("shared") for run in runs} == {(lab.work / "shared").read_bytes()}
    assert scicase.check(home=lab.home).ok


@pytest.mark.slow
def test_a_repeat_outlives_the_removal_of_its_parent(lab):
    lab.shell("seq 99999 > in")
    lab.audit("echo begun; sleep 1; cksum in")
    with lab.start([SCICASE, "repeat", "e1"]) as child:
        child.stdout.readline()
        assert b"still running" in lab.cli("rm", "e2").stderr
        lab.unit.remove("e1")
        scicase.gc(home=lab.home)
        assert b"e2 is repeatable" in child.communicate()[1]
    assert_sound(lab, ["e2"])


def test_a_full_disk_harms_no_run_spares_the_experiment_and_can_be_cleared(lab):
    script = f"""
        mkdir ../disk; mount -t tmpfs -o size=9m tmpfs ../disk; export SCICASE_HOME=../disk/home
        head -c 20000000 /dev/urandom > big; head -c 2000000 big > small
        {SCICASE} exec dash -c 'echo first'; {SCICASE} exec dash -c ': < small'
        {SCICASE} exec dash -c ': < big; echo > big; echo spared' || echo $?
        {SCICASE} check; {SCICASE} repeat e1 --check
        cat /dev/zero > ../disk/filler || true
        {SCICASE} exec dash -c 'echo spared again' || echo $?
        {SCICASE} rm e2; {SCICASE} gc; {SCICASE} check; {SCICASE} cat e1 /dev/stdout"""
    done = lab.call(["unshare", "-Urm", "bash", "-ec", script])
    lines = [line.split(":")[0].split(".")[0] for line in done.stdout.decode().splitlines()]
    sound = "The store is sound"
    assert lines == [
        "first",
        "spared",
        "125",
        sound,
        "first",
        "spared again",
        "125",
        "Freed 2",
        sound,
        "first",
    ], done.stderr.decode()
    assert b"No space left on device. The experiment ran to its end" in done.stderr
    assert b"Traceback" not in done.stderr
