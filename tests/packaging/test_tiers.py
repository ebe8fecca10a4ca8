"""What keeps `make test` light, and what makes CI thorough."""

import runpy
import subprocess
import sys

import pytest

from tests.support import effort
from tests.support.desktop import CHECKOUT
from tests.support.needs import program

SET_UP = runpy.run_path(CHECKOUT / "packaging/set_up.py")


def test_a_tool_that_a_test_did_not_name_is_hidden(lab):
    advice = '@pytest.mark.needs("git")'
    for done in (lab.call(["git", "--version"]), subprocess.run(["git"], capture_output=True)):
        assert (done.returncode, advice in done.stderr.decode()) == (127, True)
    with pytest.raises(AssertionError, match=r'needs\("ssh"\)'):
        program("sshd")


@pytest.mark.parametrize(("strict", "outcome"), [("", b"1 skipped"), ("1", b"1 error")])
def test_a_missing_tool_is_a_skip_but_in_ci_a_failure(lab, strict, outcome):
    (lab.work / "test_it.py").write_text(
        "import pytest\n"
        "from tests.support.needs import TOOLS\n"
        "TOOLS['absent'] = ['no-such-program']\n"
        "@pytest.mark.needs('absent')\n"
        "def test_it(): pass\n"
    )
    env = {
        "PYTHONPATH": str(CHECKOUT),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "SCICASE_TEST_STRICT": strict,
    }
    done = lab.call([sys.executable, "-m", "pytest", "-p", "tests.support.needs"], env=env)
    assert outcome in done.stdout


def test_lint_installs_no_package_and_no_target_installs_a_server():
    assert SET_UP["wanted_packages"]("lint") == []
    for purpose in SET_UP["PACKAGES"]:
        assert not set(SET_UP["SERVERS"]) & set(SET_UP["wanted_packages"](purpose))


def test_the_rotations_together_cover_each_series(monkeypatch):
    monkeypatch.setattr(effort, "_SEEDS", None)
    seeds, places, values = set(), set(), set()
    for rotation in range(1000, 1000 + effort.SOAK_SEEDS):
        monkeypatch.setattr(effort, "ROTATION", rotation)
        seeds.update(effort.seeds(6))
        places.update(place for place in range(50) if effort.has_turn(place, 10))
        values.update(effort.sample(["a"], "b", "c"))
    assert seeds == set(range(effort.SOAK_SEEDS))
    assert places == set(range(50))
    assert values == {"a", "b", "c"}
