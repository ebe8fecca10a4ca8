"""`make test-pythons`: the wheel, installed outside the checkout on conda-forge's Pythons."""

import json
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.support.desktop import CHECKOUT, display
from tests.support.lab import wait_until
from tests.support.needs import program

pytestmark = pytest.mark.needs("micromamba")

OLDEST = (3, 11)
CHANNEL = ["--override-channels", "--channel", "conda-forge"]
STUDY = CHECKOUT / "tests/studies/rnaseq"


def output_of(*argv, cwd=None):
    done = subprocess.run(argv, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def released_versions():
    """Newest first, without those of which there is only a pre-release."""
    found = json.loads(output_of(program("micromamba"), "search", *CHANNEL, "--json", "python"))
    matches = (re.fullmatch(r"(\d+)\.(\d+)\.\d+", p["version"]) for p in found["result"]["pkgs"])
    versions = {(int(match[1]), int(match[2])) for match in matches if match}
    return sorted(versions, reverse=True)


def install(wheel, version, prefix):
    """False if a dependency has no wheel for that version."""
    python = "python={}.{}".format(*version)
    output_of(program("micromamba"), "create", "--yes", "--prefix", prefix, *CHANNEL, python, "pip")
    pip = [prefix / "bin/python", "-I", "-m", "pip", "install", "--only-binary", ":all:", wheel]
    done = subprocess.run(pip, capture_output=True, text=True)
    if lack := re.search(r".*(No matching distribution|ResolutionImpossible).*", done.stderr):
        print(f"\nPassing over {python}. {lack[0]}")
        return False
    assert done.returncode == 0, done.stderr
    return True


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    output_of(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=CHECKOUT)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module", params=["oldest", "newest"])
def prefix(request, wheel, tmp_path_factory):
    versions = [OLDEST]
    if request.param == "newest":
        versions = [version for version in released_versions() if version > OLDEST]
    top = tmp_path_factory.mktemp(request.param)
    for version in versions:
        prefix = top / "{}.{}".format(*version)
        if install(wheel, version, prefix):
            print("\nInstalled on", output_of(prefix / "bin/python", "--version"))
            break
    else:
        pytest.fail(f"The dependencies have wheels for none of these Pythons: {versions}")
    yield prefix
    shutil.rmtree(top)


@pytest.fixture
def lab(lab, prefix):
    """As if that environment were activated."""
    lab.env["PATH"] = f"{prefix}/bin:{lab.env['PATH']}"
    return lab


def scicase(lab, *words):
    done = lab.call(["scicase", *words])
    assert done.returncode == 0, done.stderr.decode()
    return done


def test_the_example_is_audited_and_repeated(lab, prefix):
    imported_from = lab.shell("python -c 'import scicase; print(scicase.__file__)'").decode()
    assert Path(imported_from).is_relative_to(prefix)
    said = scicase(lab, "example").stderr
    assert b"e2 is repeatable" in said
    assert b"Warning" not in said
    for backend in ("namespace", "redirect"):
        assert b"is repeatable" in scicase(lab, "repeat", "e1", "--backend", backend).stderr


@pytest.mark.needs("r")
def test_the_rnaseq_study_is_audited_and_repeated(lab):
    shutil.copytree(STUDY, lab.work, dirs_exist_ok=True)
    lab.shell("./prepare.sh")
    scicase(lab, "exec", "./run.sh")
    names = tomllib.loads((STUDY / "study.toml").read_text())["results"]
    audited = {name: (lab.work / name).read_bytes() for name in names}
    lab.empty()
    scicase(lab, "repeat", "e1", "--out", "again")
    assert {name: (lab.work / "again" / name).read_bytes() for name in names} == audited


@pytest.mark.needs("x11")
def test_the_window_opens_on_the_example(lab):
    with (
        display("1280x720") as env,
        lab.start(["scicase", "example", "--window"], env=env) as child,
    ):
        try:
            search = ["xdotool", "search", "--onlyvisible", "--name", "predator-prey"]
            wait_until(lambda: child.poll() is not None or lab.call(search, env=env).stdout)
            assert child.poll() is None, child.stderr.read().decode()
        finally:
            child.terminate()
        said = child.stderr.read().decode()
        assert child.wait() == 0, said
    assert "Traceback" not in said
    assert not list(
        lab.top.glob("user/.local/state/scicase/*")
    )  # The window logs its faults there.
