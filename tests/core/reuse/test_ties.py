"""Steps that depend on more than the bytes of their files must run, and their like need not."""

import fcntl
import os
import platform
import subprocess
from pathlib import Path

import pytest

from tests.support.lab import PYTHON, process
from tests.support.restrictions import forbidding

slow = pytest.mark.slow
BACKENDS = ["namespace", pytest.param("redirect", marks=slow)]
FAMILIES = ["shm", *(pytest.param(name, marks=slow) for name in ("sem", "msg", "mq", "named"))]
KEY = 0x51000000 + os.getpid()
TRY_LOCK = """
import fcntl, sys
try:
    getattr(fcntl, sys.argv[1])(open("lock1", "r+"), fcntl.LOCK_EX | fcntl.LOCK_NB)
    print("free")
except OSError:
    print("busy")
"""
HOLD_LOCK = """
import fcntl, subprocess, sys
held = open("lock" + open("knob").read().strip(), "r+")
getattr(fcntl, sys.argv[1])(held, fcntl.LOCK_EX)
subprocess.run([sys.executable, "-S", "try.py", sys.argv[1]])
"""


def reused(run):
    return [" ".join(p.argv) for p in run.processes if p.reused]


def audit(lab, script, turn=1):
    lab.shell(f"echo {turn} > knob")
    return lab.audit(f"read turn < knob\n{script}\ntrue")


def again(lab, run, turn=2, **options):
    return lab.unit.repeat(run, give={"knob": b"%d\n" % turn}, **options)


def build_ipc_user(lab, flags=""):
    lab.shell(f"gcc {flags} -o ipc {Path(__file__).with_name('ipc_user.c')} -lrt -pthread")


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("family", FAMILIES)
def test_only_steps_that_keep_an_object_to_themselves_are_reused(lab, family, backend):
    build_ipc_user(lab)
    shared, own = f"./ipc {family} {KEY}", f"./ipc {family} {KEY + 0x1000000}"
    whole = f"{own} 8; {own} get remove; true"
    run = audit(
        lab, f"{shared} $turn; {shared} get; {own} 7 get remove; sh -c '{whole}'; {shared} remove"
    )
    changed = again(lab, run, backend=backend)
    assert (changed.stdout, run.warnings) == (b"2\n7\n8\n", ())
    assert reused(changed) == [f"{own} 7 get remove", f"sh -c {whole}"]


@slow
@pytest.mark.parametrize("family", FAMILIES)
def test_a_step_that_looked_for_an_object_in_vain_finds_it_now(lab, family):
    build_ipc_user(lab)
    ipc = f"./ipc {family} {KEY}"
    run = audit(lab, f"[ $turn = 1 ] || {ipc} 5; {ipc} get")
    assert (run.stdout, again(lab, run).stdout) == (b"-1\n", b"5\n")


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs 32-bit x86 programs")
@pytest.mark.needs("gcc-m32")
@pytest.mark.parametrize("family", ["shm", "sem", "msg"])
def test_a_32_bit_programs_objects(lab, family):
    build_ipc_user(lab, "-m32")
    ipc = f"./ipc {family} {KEY}"
    assert again(lab, audit(lab, f"{ipc} $turn; {ipc} get; {ipc} remove")).stdout == b"2\n"


@slow
def test_the_plan_and_a_partial_repeat_know_who_shares_an_object(lab):
    build_ipc_user(lab)
    ipc = f"./ipc shm {KEY}"
    run = audit(lab, f"{ipc} $turn; {ipc} get > out; {ipc} remove; tac knob")
    planned = lab.unit.plan(run, give={"knob": b"2\n"}).processes[2]
    assert (planned.expected, "shares memory" in planned.reason) == ("runs", True)
    part = lab.unit.repeat(run, only=[process(run, "./ipc", "shm", str(KEY), "get").id])
    assert (part.read("out"), part.stdout) == (b"1\n", b"")


@slow
@pytest.mark.parametrize("family", ["shm", "mq"])
def test_an_object_from_before_the_audit_is_warned_of(lab, family):
    build_ipc_user(lab)
    lab.shell(f"./ipc {family} {KEY} 5")
    run = audit(lab, f"./ipc {family} {KEY} get remove")
    assert (run.stdout, "that it had not made" in run.warnings[0]) == (b"5\n", True)


@slow
@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("call", ["flock", "lockf"])
@pytest.mark.parametrize(("first", "second", "found"), [(1, 2, b"free\n"), (2, 1, b"busy\n")])
def test_a_lock_that_is_held_in_only_one_of_the_runs(lab, backend, call, first, second, found):
    lab.shell("touch lock1 lock2")
    (lab.work / "try.py").write_text(TRY_LOCK)
    (lab.work / "hold.py").write_text(HOLD_LOCK)
    run = audit(lab, f"cat lock1 lock2; {PYTHON} -S hold.py {call}", first)
    assert again(lab, run, second, backend=backend).stdout == found


def test_a_lock_on_the_scripts_descriptor_stops_only_those_that_ask_for_it(lab):
    lab.shell("touch lock1 lock2; cp /usr/bin/flock locker")
    test = "./locker -n lock2 echo free 9<&- || echo busy"
    run = audit(lab, f"cat lock?; exec 9< lock$turn; ./locker 9; {test}; tac lock2 9<&-")
    changed = again(lab, run)
    assert (run.stdout, changed.stdout) == (b"free\n", b"busy\n")
    assert reused(changed) == ["cat lock1 lock2", "tac lock2"]


@slow
def test_steps_that_lock_their_own_database_in_turn_are_reused(lab):
    step = f'{PYTHON} -Sc \'import sqlite3; sqlite3.connect("db").execute("create table %s(x)")\''
    assert len(reused(again(lab, audit(lab, f"{step % 'a'}; {step % 'b'}")))) == 2


def test_a_lock_from_outside_is_warned_of(lab):
    with open(lab.work / "lock", "w") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        run = lab.audit("flock -n lock true")
    assert "outside the run held a lock on lock" in run.warnings[0]


@pytest.mark.parametrize(
    ("step", "is_reused"),
    [
        ("ls /proc", False),
        ("cat /proc/self/comm", True),
        pytest.param("cat /proc/locks", False, marks=slow),
        pytest.param("cat /proc/sysvipc/shm", False, marks=slow),
        pytest.param("sh -c 'cat /proc/$PPID/comm'", False, marks=slow),
        pytest.param("sh -c 'cat /proc/$PPID/cwd/in'", False, marks=slow),
        pytest.param("sh -c 'cat /proc/$$/comm; true'", True, marks=slow),
    ],
)
def test_looking_at_processes(lab, step, is_reused):
    lab.shell("touch in")
    assert bool(reused(again(lab, audit(lab, f"{step} > out")))) == is_reused


@pytest.mark.parametrize(
    ("setting", "path"),
    [
        ("mkdir D; touch -d @$turn D", "D"),
        pytest.param("touch -d @$turn old", "old", marks=slow),
        pytest.param("mkdir D; touch -d @1 E; [ $turn = 1 ] || touch -d @2 D", "D", marks=slow),
        pytest.param("ln -s old L; touch -hd @$turn L", "L", marks=slow),
    ],
)
def test_a_date_that_was_set_on_a_folder_or_a_link(lab, setting, path):
    lab.shell("mkdir old")
    assert again(lab, audit(lab, f"{setting}; stat -c %Y {path}")).stdout == b"2\n"


@slow
def test_the_same_date_on_a_folder_spares_the_step(lab):
    run = audit(lab, "mkdir D E; touch -d @5 D E; echo $turn > E/f; stat -c %Y D; stat -c %F E")
    assert reused(again(lab, run))[-2:] == ["stat -c %Y D", "stat -c %F E"]


@slow
def test_a_step_that_takes_the_newest_folder(lab):
    run = audit(lab, "for n in $turn $((3 - turn)); do mkdir d$n; sleep .03; done; ls -dt d1 d2")
    assert again(lab, run).stdout == b"d1\nd2\n"


@slow
def test_ages_that_are_taken_from_open_files(lab):
    code = 'import os; print(max("12", key=lambda n: os.fstat(os.open(n, 0)).st_mtime))'
    make = "for n in $((turn % 2 + 1)) $((2 - turn % 2)); do echo > $n; sleep .03; done"
    run = audit(lab, f"{make}; {PYTHON} -ISc '{code}'")
    assert len(reused(again(lab, run, 3))) == 1
    assert (run.stdout, again(lab, run).stdout) == (b"1\n", b"2\n")


@slow
@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("has_seccomp", [True, False])
def test_an_ordinary_users_ties(users_lab, backend, has_seccomp):
    lab = users_lab
    source = Path(__file__).with_name("ipc_user.c")
    subprocess.run(["gcc", "-o", lab.work / "ipc", source, "-lrt", "-pthread"], check=True)
    lab.shell("echo 1 > knob; echo 2 > new; touch lock1 lock2; cp /usr/bin/flock locker")
    lab.prefix += [] if has_seccomp else forbidding(lab, "seccomp")
    ipc = f"./ipc shm {KEY}"
    script = f"""read turn < knob; {ipc} $turn; {ipc} get; {ipc} remove; cat lock?
        exec 9< lock$turn; flock 9; ./locker -n lock2 true 9<&- || echo busy"""
    assert lab.cli("exec", "bash", "-c", script).stdout == b"1\n"
    changed = lab.cli("repeat", "e1", "--give", "knob=new", "--backend", backend)
    assert changed.stdout == b"2\nbusy\n"
