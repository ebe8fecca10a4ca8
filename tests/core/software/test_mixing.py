"""Two versions of one package never meet in a container."""

import shutil

import pytest

import scicase
from tests.support.software import RUN_PYTHON, SITE, install

pytestmark = pytest.mark.slow
EDITED = {"main.py": b"import units.convert as c; print(c.metres(5))"}


def install_units(lab, version, scale):
    convert = f"from . import SCALE\ndef metres(x): return x * SCALE / {scale}\n"
    files = {"units/__init__.py": f"SCALE = {scale}\n", "units/convert.py": convert}
    install(lab, "units", version, files)


def audited(lab):
    (lab.work / "main.py").write_text("import units")
    return lab.audit(f"{RUN_PYTHON} -B main.py")


def test_a_loan_from_another_version_is_refused_and_an_upgrade_works(lab):
    install_units(lab, "1.0", 1)
    run = audited(lab)
    assert lab.unit.repeat(run, give=EDITED, borrow=True).stdout == b"5.0\n"
    install_units(lab, "2.0", 1000)
    both = r"(?s)units 1\.0.*units 2\.0.*--upgrade units"
    with pytest.raises(scicase.IncompleteContainerError, match=both):
        lab.unit.repeat(run, give=EDITED, borrow=True)
    assert lab.unit.repeat(run, give=EDITED, borrow=True, upgrade=["units"]).stdout == b"5.0\n"
    added = lab.cli("repack", run.id, "--add", f"{SITE}/units/convert.py")
    assert b"--upgrade units" in added.stderr


def test_files_of_a_removed_package_are_not_borrowed(lab):
    install_units(lab, "1.0", 1)
    run = audited(lab)
    install_units(lab, "2.0", 1000)
    shutil.rmtree(lab.work / SITE / "units-2.0.dist-info")
    with pytest.raises(scicase.IncompleteContainerError, match=r"units 1\.0.*no longer"):
        lab.unit.repeat(run, give=EDITED, borrow=True)


def test_changed_neighbours_of_no_package_are_named(lab):
    install_units(lab, "1.0", 1)
    shutil.rmtree(lab.work / SITE / "units-1.0.dist-info")
    run = audited(lab)
    (lab.work / SITE / "units/__init__.py").write_text("SCALE = 7\n")
    warnings = lab.unit.repeat(run, give=EDITED, borrow=True).warnings
    assert any("units/__init__.py" in warning for warning in warnings)
