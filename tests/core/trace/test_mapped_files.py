"""Bytes that are written through a mapping are recorded, although the file's times stand still."""

import mmap
import time

import pytest

from tests.support.lab import PYTHON, SCICASE

DRIVER = """
import mmap, subprocess, sys
with open("m", "w+b") as file:
    file.truncate(int(sys.argv[1]))
    m = mmap.mmap(file.fileno(), 0)
m[:1] = b"0"; subprocess.run(["cp", "m", "first"])
m[:1] = b"1"; subprocess.run(["dd", "if=m", "of=second", "status=none"])
m[:1] = b"9"
"""
NOTEBOOK = """
import mmap, subprocess, sys, time
with open("d/arr", "w") as file:
    file.write("@")
for _ in range(2):
    with open("d/arr", "r+b") as file, mmap.mmap(file.fileno(), 1) as m:
        m[0] += 1  # A page that is read first can be written without any fault.
    time.sleep(0.05)
    subprocess.run([sys.argv[1], "exec", "cat", "d/arr"], check=True)
"""


def test_an_input_that_an_outsider_keeps_mapped(lab):
    with open(lab.work / "arr", "w+b") as file:
        file.truncate(1)
        with mmap.mmap(file.fileno(), 1) as mapped:
            for value in (b"A", b"B"):
                mapped[:] = value
                time.sleep(0.05)
                assert lab.audit("cat arr").read("arr") == value


@pytest.mark.slow
def test_an_input_in_memory_that_is_mapped_now_and_then(lab):
    (lab.work / "notebook.py").write_text(NOTEBOOK)
    script = f"mkdir d; mount -t tmpfs none d; {PYTHON} notebook.py {SCICASE}"
    assert lab.call(["unshare", "-Urm", "sh", "-ec", script]).stdout == b"AB"
    assert lab.cli("cat", "e2", "d/arr").stdout == b"B"


@pytest.mark.parametrize("size", [10, pytest.param(1 << 20, marks=pytest.mark.slow)])
def test_a_step_gets_the_bytes_that_it_saw(lab, size):
    run = lab.unit.audit([PYTHON, "-c", DRIVER, str(size)], cwd=lab.work, env=lab.env)
    part = lab.unit.repeat(run, only=["dd"])
    assert (part.verdict, part.read("second")[:1]) == ("repeatable", b"1")
    assert run.read("m")[:1] == b"9"
