"""`scicase exec prog > file` behaves as `prog > file` does, and both streams are still recorded."""

import pytest

from tests.support.lab import PYTHON, SCICASE

GOES_BACK = """
import os, sys, time
os.write(1, b"????body\\n")
time.sleep(float(sys.argv[1]))
os.pwrite(1, b"head", os.lseek(1, 0, os.SEEK_CUR) - 9)
"""
slow = pytest.mark.slow


def verdict(lab, run):
    return lab.json("show", run)["verdict"]


@pytest.mark.parametrize("backend", ["namespace", pytest.param("redirect", marks=slow)])
def test_a_header_that_is_filled_in_later(users_lab, backend):
    lab = users_lab
    (lab.work / "w.py").write_text(GOES_BACK)
    lab.shell(f"""
        {{ echo before; {SCICASE} exec {PYTHON} w.py 0.3; echo after; }} > audited
        {SCICASE} repeat e1 --check --backend {backend} > repeated""")
    assert (lab.work / "audited").read_text() == "before\nheadbody\nafter\n"
    assert (lab.work / "repeated").read_text() == "headbody\n"


@slow
def test_a_pipe_that_got_the_early_bytes_is_named(lab):
    (lab.work / "w.py").write_text(GOES_BACK)
    lab.shell(f"{SCICASE} exec {PYTHON} w.py 1 > audited")
    assert b"could not be corrected" in lab.cli("repeat", "e1").stderr
    assert verdict(lab, "e2") == "repeatable"


@slow
@pytest.mark.parametrize("how", [[], ["--fast"]])
def test_output_that_is_mapped(lab, how):
    code = "import mmap, os; os.ftruncate(1, 4); mmap.mmap(1, 4)[:] = b'abcd'"
    lab.shell(f'{SCICASE} exec {PYTHON} -c "{code}" 1<> out')
    assert (lab.work / "out").read_bytes() == b"abcd"
    assert lab.cli("repeat", "e1", "--check", *how).returncode == 0


@slow
def test_appending_shows_the_size_and_records_only_the_new_bytes(lab):
    lab.shell(f"echo old > log; {SCICASE} exec stat -Lc %s /dev/stdout >> log")
    assert (lab.work / "log").read_text() == "old\n4\n"
    again = lab.cli("repeat", "e1", "--check")
    assert (again.returncode, again.stdout) == (0, b"4\n")


def test_one_log_for_both_streams_keeps_them_apart_and_in_order(lab):
    script = "echo a; echo b; echo $$ >&2; echo c; echo d >&2"
    lab.shell(f"{SCICASE} exec sh -c '{script}' > log 2>&1")
    lines = (lab.work / "log").read_text().splitlines()
    assert [*lines[:2], *lines[3:5]] == ["a", "b", "c", "d"]
    assert lab.cli("cat", "e1", "/dev/stdout").stdout == b"a\nb\nc\n"


@slow
@pytest.mark.parametrize("backend", ["namespace", "redirect"])
def test_steps_that_print_to_a_log_are_reused_and_repeat_alone(lab, backend):
    lab.shell(f"""echo 1 > a; echo 2 > b; echo 3 > c; echo old > log
        {SCICASE} exec sh -c 'sort a; tac b; echo end' >> log 2>&1""")
    changed = lab.cli("repeat", "e1", "--give", "b=c", "--backend", backend)
    assert (changed.stdout, b"Reused 1 step" in changed.stderr) == (b"1\n3\nend\n", True)
    part = lab.cli("repeat", "e1", "--only", "tac", "--check", "--backend", backend)
    assert (part.returncode, part.stdout) == (0, b"2\n")


@slow
def test_a_full_device_fails_the_audit_and_the_repeat(lab):
    for words in ("exec seq 3", "repeat e1"):
        done = lab.call(["sh", "-c", f"{SCICASE} {words} > /dev/full"])
        assert done.returncode
        assert b"No space left" in done.stderr
    assert lab.cli("cat", "e1", "/dev/stdout").stdout == b"1\n2\n3\n"


@slow
def test_a_full_disk(lab):
    script = f"mkdir d; mount -t tmpfs -o size=8k none d; {SCICASE} exec seq 99999 > d/out"
    done = lab.call(["unshare", "-Urm", "sh", "-ec", script])
    assert done.returncode
    assert b"No space left" in done.stderr
