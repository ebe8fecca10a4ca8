"""Python reads a module's bytecode, but the record holds and names its source."""

import pytest

from scicase.bytecode import imported_source, source_of
from tests.support.lab import PYTHON

MODULE = """import warnings
def scale(x):
    if x < 0:
        warnings.warn("negative")
    return 10 // x
"""
MAIN = "import model\nprint(model.scale(int(open('x').read())))\n"


def study(lab, **variables):
    """It has been run once without Scicase, so that its bytecode is there."""
    (lab.work / "model.py").write_text(MODULE)
    (lab.work / "main.py").write_text(MAIN)
    (lab.work / "x").write_text("2")
    lab.env |= variables
    lab.shell(f"{PYTHON} main.py")
    return lab.unit.audit([PYTHON, "main.py"], cwd=lab.work, env=lab.env)


@pytest.mark.parametrize("variables", [{}, {"PYTHONOPTIMIZE": "1"}, {"PYTHONPYCACHEPREFIX": "pyc"}])
def test_a_module_with_fresh_bytecode_is_an_input(lab, variables):
    run = study(lab, **variables)
    assert any(file.path.endswith(".pyc") and "model" in file.path for file in run.contents)
    assert {"main.py", "model.py", "x"} <= set(lab.names(run.inputs))
    assert lab.cli("cat", "e1", "model.py").stdout == MODULE.encode()


@pytest.mark.parametrize("backend", ["namespace", "redirect"])
def test_a_changed_run_can_quote_the_module_in_a_warning(lab, backend):
    run = study(lab)
    (lab.top / "other").write_text("-2")
    again = lab.unit.repeat(run, give={"x": lab.top / "other"}, backend=backend, borrow=True)
    assert (again.exit_code, again.stdout) == (0, b"-5\n")
    assert b'warnings.warn("negative")' in again.stderr


def test_a_library_keeps_its_source_too(lab):
    run = lab.unit.audit([PYTHON, "-c", "import json"], cwd=lab.work, env=lab.env)
    assert any(file.path.endswith("/json/decoder.py") and file.stored for file in run.contents)


def test_an_edit_of_the_same_size_and_second_is_not_hidden_by_bytecode(lab):
    run = study(lab)
    lab.shell("sed s/10/20/ model.py > ../model.py; touch -r model.py ../model.py")
    again = lab.unit.repeat(run, give={"model.py": lab.top / "model.py"})
    assert again.stdout == b"10\n"


def test_a_copy_of_the_bytecode_packs_no_source(lab):
    study(lab)
    run = lab.audit("cat __pycache__/* > copy")
    assert "model.py" not in lab.names(run.contents)


def test_only_a_cache_has_a_source():
    assert source_of(b"/a/__pycache__/m.cpython-311.opt-1.pyc") == b"/a/m.py"
    assert source_of(b"/a/__pycache__/t.cpython-311-pytest-8.1.pyc") == b"/a/t.py"
    assert source_of(b"/a/m.pyc") == b"/a/m.pyc"
    assert imported_source(b"/a/m.pyc", {b"/a/m.py"}) is None
