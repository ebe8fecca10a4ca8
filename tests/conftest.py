import contextlib
import os
import signal
import subprocess
import tempfile

import pytest

from tests.support.effort import ROTATION
from tests.support.lab import PYTHON, STRICT_WARNINGS, Lab
from tests.support.sshd import Sshd

os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ.update(STRICT_WARNINGS)
# A shell starts a background job with Ctrl-C ignored, which the tests of Ctrl-C would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)
# The window gives experiments the PATH that its process began with, which in xdist's workers is
# this one. The Python behind .venv may be the only one.
os.environ["PATH"] += f":{os.path.dirname(PYTHON)}"
pytest_plugins = ["tests.support.hub_fixtures", "tests.support.needs", "tests.support.pipelines"]


def pytest_terminal_summary(terminalreporter):
    if ROTATION:
        terminalreporter.write_line(f"For these samples again: SCICASE_TEST_ROTATION={ROTATION}")


@pytest.fixture
def make_lab(monkeypatch):
    """Not in pytest's own temporary folder, which other users may not enter."""
    tops = []

    def make(ordinary=False):
        tops.append(os.path.realpath(tempfile.mkdtemp(prefix="scicase-test-")))
        lab = Lab(tops[-1], ordinary)
        monkeypatch.setenv("SCICASE_HOME", str(lab.home))
        for name in ("CONFIG", "STATE", "DATA", "CACHE"):
            monkeypatch.setenv(f"XDG_{name}_HOME", str(lab.top / "user" / name.lower()))
        return lab

    yield make
    for top in tops:
        subprocess.run(["sh", "-c", 'chmod -R u+rwX "$0"; rm -rf "$0"', top], check=True)


@pytest.fixture
def lab(make_lab):
    return make_lab()


@pytest.fixture
def users_lab(make_lab):
    """Its commands run without privileges, even if the tests run as root."""
    return make_lab(ordinary=True)


@pytest.fixture
def sshd(lab, monkeypatch):
    with contextlib.closing(Sshd(lab)) as server:
        lab.env["SCICASE_SSH"] = server.ssh
        monkeypatch.setenv("SCICASE_SSH", server.ssh)
        yield server
