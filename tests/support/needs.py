"""The two tiers of tests, and the tools that a test may ask for.

`make test` runs the quick tier: every test that is marked neither `needs` nor `slow`. A test names
its tools, as in `@pytest.mark.needs("git", "r")`. While it runs, those that it did not name are
hidden, so a forgotten mark fails on the author's machine too.

Other helpers import this plug-in before pytest loads it, hence PYTEST_DONT_REWRITE.
"""

import functools
import glob
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

TOOLS = {
    "chromium": ["chromium", "chromedriver"],
    "containers": ["runc", "skopeo", "umoci"],
    "desktop-files": ["appstreamcli", "desktop-file-validate", "update-mime-database"],
    "dpkg": ["dpkg-query"],
    "dvc": ["dvc"],
    "gcc-m32": [],
    "git": ["git"],
    "java": ["java", "javac"],
    "micromamba": ["micromamba"],
    "peers": ["reprozip", "sciunit"],
    "postgresql": ["initdb", "postgres"],
    "r": ["R", "Rscript"],
    "rpm": ["rpm", "rpmbuild"],
    "ssh": ["ssh", "ssh-keygen", "sshd"],
    "sumatra": ["smt"],
    "system-python": ["/usr/bin/python3"],
    "tex": ["pdflatex", "pdfimages", "pdfinfo", "pdftotext"],
    "validators": ["rocrate-validator"],
    "x11": ["Xvfb", "openbox", "xdotool"],
}
"""The programs of each tool. packaging/set_up.py installs them."""

_TOOL_OF_FIXTURE = {"chromium": "chromium", "sshd": "ssh"}
_SEARCH = (
    f"{sys.prefix}/servers/usr/sbin",
    f"{sys.prefix}/servers/usr/lib/postgresql/*/bin",
    f"{sys.prefix}/dvc/bin",
    f"{sys.prefix}/peers/bin",
    f"{sys.prefix}/sumatra/bin",
    f"{sys.prefix}/validators/bin",
    *os.environ.get("PATH", os.defpath).split(":"),
    "/usr/sbin",
    "/usr/lib/postgresql/*/bin",
)
_ADVICE = 'This test runs {program}, so mark it with @pytest.mark.needs("{tool}").'

stub_folders: list[str] = []
"""What goes in front of PATH while a test runs: a folder of stubs for the hidden tools."""
_hidden_tools: set[str] = set()


def program(name):
    """Its path, for a program that may not be on PATH."""
    (tool,) = (tool for tool, programs in TOOLS.items() if name in programs)
    assert tool not in _hidden_tools, _ADVICE.format(program=name, tool=tool)
    return Path(_find(name))


@functools.cache
def _find(name):
    folders = [folder for pattern in _SEARCH for folder in sorted(glob.glob(pattern), reverse=True)]
    return shutil.which(name, path=":".join(folders))


@functools.cache
def _is_installed(tool):
    if tool == "gcc-m32":
        probe = "echo 'int main(void) {}' | gcc -m32 -xc - -o probe && ./probe"
        with tempfile.TemporaryDirectory() as folder:
            done = subprocess.run(probe, shell=True, cwd=folder, capture_output=True)
        return done.returncode == 0
    return all(map(_find, TOOLS[tool]))


def _tools_of(item):
    return {tool for mark in item.iter_markers("needs") for tool in mark.args}


@pytest.hookimpl(tryfirst=True)  # Before -m chooses by the marks.
def pytest_collection_modifyitems(items):
    for item in items:
        for fixture in _TOOL_OF_FIXTURE.keys() & item.fixturenames:
            item.add_marker(pytest.mark.needs(_TOOL_OF_FIXTURE[fixture]))


@pytest.fixture(scope="session")
def _stubs():
    """Gives a folder of programs that fail with advice, in place of those of the given tools."""
    with tempfile.TemporaryDirectory(prefix="scicase-hidden-") as top:
        os.chmod(top, 0o755)  # Some tests run commands as another user.

        @functools.cache
        def folder_for(tools):
            folder = Path(tempfile.mkdtemp(dir=top))
            folder.chmod(0o755)
            for tool in tools:
                for name in TOOLS[tool]:
                    if not os.path.isabs(name):
                        advice = _ADVICE.format(program=name, tool=tool)
                        (folder / name).write_text(f"#!/bin/sh\necho '{advice}' >&2\nexit 127\n")
                        (folder / name).chmod(0o755)
            return str(folder)

        yield folder_for


def pytest_runtest_setup(item):
    for tool in sorted(_tools_of(item)):
        if tool not in TOOLS:
            pytest.fail(f"There is no tool {tool!r} in {__file__}.", pytrace=False)
        if not _is_installed(tool):
            reason = f"The tool {tool!r} is not installed. See docs/development.md."
            if os.environ.get("SCICASE_TEST_STRICT"):
                pytest.fail(reason, pytrace=False)
            pytest.skip(reason)


@pytest.fixture(autouse=True)
def _hide_other_tools(request, _stubs, monkeypatch):
    _hidden_tools.update(TOOLS.keys() - _tools_of(request.node))
    stub_folders.append(_stubs(frozenset(_hidden_tools)))
    monkeypatch.setenv("PATH", stub_folders[0], prepend=":")
    yield
    _hidden_tools.clear()
    stub_folders.clear()
