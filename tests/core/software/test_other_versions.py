"""Packing whole packages, and repeating with this machine's version of one."""

import pytest

from scicase import IncompleteContainerError, NotFoundError
from tests.support.software import RUN_PYTHON, build_scaler, install

_LAZY = "import importlib\ndef load(name): return importlib.import_module('tidy.' + name).x"


@pytest.mark.slow
def test_a_changed_input_can_take_a_new_path_through_a_whole_package(lab):
    files = {"tidy/__init__.py": _LAZY, "tidy/csv.py": "x='csv'", "tidy/xml.py": "x='xml'"}
    install(lab, "tidy", "1.0", files)
    scaler = build_scaler(lab, 2)
    (lab.work / "kind").write_text("csv")
    script = (
        f"{RUN_PYTHON} -B -c 'import tidy; print(tidy.load(input()))' < kind; cksum {scaler} >&2\n"
        f"if grep -q xml kind; then echo 4 | {scaler}; fi"
    )
    narrow, wide = lab.audit(script), lab.audit(script, include_packages=True)
    lab.empty()
    lab.shell(f"rm -r {scaler.parent}")
    with pytest.raises(IncompleteContainerError, match=r"xml\.py"):
        lab.unit.repeat(narrow, give={"kind": b"xml"})
    assert lab.unit.repeat(wide, give={"kind": b"xml"}).stdout == b"xml\n8\n"


@pytest.mark.slow
def test_does_the_result_survive_the_update(lab):
    install(lab, "tidy", "1.0", {"tidy/__init__.py": "from .old import x", "tidy/old.py": "x=1"})
    script = f"sort /dev/null; {RUN_PYTHON} -c 'import tidy; print(tidy.x)'"
    lab.audit(script)
    run = lab.audit(script)  # It reads compiled files, which must not outlive the update.

    install(
        lab,
        "tidy",
        "2.0",
        {"tidy/__init__.py": "from .new import x", "tidy/new.py": "import fractions; x=1"},
    )
    same = lab.unit.repeat(run, upgrade=["tidy"])
    assert (same.kind, same.verdict, same.summary) == (
        "modified",
        "reproducible",
        "with tidy 1.0 → 2.0",
    )
    assert [p.argv[0] for p in same.processes if p.reused] == ["sort"]
    assert [p.version for p in same.dependencies().packages if p.name == "tidy"] == ["2.0"]

    install(lab, "tidy", "3.0", {"tidy/__init__.py": "from .old import x", "tidy/old.py": "x=3"})
    done = lab.cli("repeat", run.id, "--upgrade", "tidy")
    assert (done.stdout, lab.unit.run().verdict) == (b"3\n", "unknown")
    assert "It ran with tidy 1.0 → 3.0." in done.stderr.decode()

    (lab.work / "private").write_text("x=4")
    install(lab, "tidy", "4.0", {"tidy/__init__.py": "exec(open('private').read())"})
    with pytest.raises(IncompleteContainerError, match="private"):
        lab.unit.repeat(run, upgrade=["tidy"])

    assert "same version" in lab.unit.repeat(run, upgrade=["coreutils"]).warnings[0]
    with pytest.raises(NotFoundError, match="used no package tidi"):
        lab.unit.repeat(run, upgrade=["tidi"])
    lab.empty()
    with pytest.raises(NotFoundError, match="not installed by pip"):
        lab.unit.repeat(run, upgrade=["tidy"])
