"""A run that skipped its work says so. One whose result is what it prints does not."""

import pytest

from tests.support.lab import PYTHON

MAKEFILE = "out: in\n\tsort in > out\ncount: in\n\t@wc -l in\n"
SIZES = "import os\nprint(sum(os.path.getsize(name) for name in os.listdir()))\n"


def warns(run):
    return any("made no result" in warning for warning in run.warnings)


@pytest.fixture
def built(lab):
    (lab.work / "Makefile").write_text(MAKEFILE)
    (lab.work / "sizes.py").write_text(SIZES)
    (lab.work / "skip.sh").write_text("if [ -f out ]; then echo done; else sort in > out; fi")
    (lab.work / "skip.py").write_text("import os\nprint(os.path.exists('out') or 1 / 0)")
    (lab.work / "count.sh").write_text("test -f in && wc -l in")
    lab.shell("seq 3 > in; sort in > out")
    return lab


@pytest.mark.slow
def test_an_up_to_date_build_warns_and_so_do_its_repeats(built):
    run = built.audit("make")
    assert warns(run)
    assert warns(built.unit.repeat(run, fast=True))
    assert not warns(built.unit.repeat(run, give={"in": b"2\n1\n"}, borrow=True))


@pytest.mark.slow
@pytest.mark.parametrize("command", ["make > build.log", "sh skip.sh", f"{PYTHON} skip.py"])
def test_other_skipped_work_warns(built, command):
    assert warns(built.audit(command))


@pytest.mark.slow
def test_no_false_alarms(built):
    printing = ["wc -l in", "echo 1", "ls -l", "du -a", "stat in", "true", "sh count.sh"]
    others = ["make count", "make -n", "make -B", "test -f in && echo yes", f"{PYTHON} sizes.py"]
    assert [command for command in printing + others if warns(built.audit(command))] == []
