"""What a helper inherits from the interpreter that starts it."""

import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

import scicase

# As setuptools writes it for `pip install -e .` of a project with a flat layout.
FINDER = """
import sys
from importlib.util import spec_from_file_location

class Finder:
    @staticmethod
    def find_spec(name, path=None, target=None):
        return spec_from_file_location(name, {source!r}) if name == "lab_plugin" else None

def install():
    sys.meta_path.append(Finder)
"""
PROBE = """
import subprocess, sys
from scicase.entry_points import installed
from scicase.subprocesses import python_command

def main(depth):
    if depth:
        sys.exit(subprocess.call(python_command("probe", str(depth - 1))))
    print("hooked at the start:", "lab_finder" in sys.modules)
    (plugin,) = [plugin for plugin in installed("previewers") if plugin.name == "bases"]
    print(plugin.fault or plugin.value())
    print("strays:", [name for name in sys.modules if name.startswith("stray")])
"""


def in_a_venv(top):
    venv.create(top / "venv", symlinks=True)
    site = sysconfig.get_path("purelib", "venv", {"base": top / "venv"})
    return top / "venv/bin/python", Path(site)


def in_the_users_site(top):
    site = sysconfig.get_path("purelib", "posix_user", {"userbase": top / "userbase"})
    return os.path.realpath(sys.executable), Path(site)


def install_editable_plugin(site, source):
    source.write_text("def show(): return 'loaded'")
    info = site / "lab_plugin-1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab-plugin\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[scicase.previewers]\nbases = lab_plugin:show\n")
    (site / "lab_finder.py").write_text(FINDER.format(source=str(source)))
    (site / "__editable__.lab_plugin-1.pth").write_text("import lab_finder; lab_finder.install()\n")


@pytest.mark.parametrize("depth", [1, 2], ids=["helper", "helper of a helper"])
@pytest.mark.parametrize("place", [in_a_venv, in_the_users_site])
def test_a_helper_loads_a_plug_in_that_only_an_import_hook_finds(tmp_path, place, depth):
    python, site = place(tmp_path)
    install_editable_plugin(site, tmp_path / "source.py")
    (site / "probe.py").write_text(PROBE)
    # Python runs no .pth file of the current folder or of PYTHONPATH, and nor may a helper.
    for name in ("stray_cwd", "stray_path"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "hook.pth").write_text(f"import {name}\n")
        (site / f"{name}.py").touch()
    search = f"{Path(scicase.__file__).parents[1]}:{tmp_path / 'stray_path'}"

    done = subprocess.run(
        [python, "-c", f"import probe; probe.main({depth})"],
        cwd=tmp_path / "stray_cwd",
        env={"PYTHONPATH": search, "PYTHONUSERBASE": str(tmp_path / "userbase")},
        capture_output=True,
        text=True,
    )

    expected = ["hooked at the start: False", "loaded", "strays: []"]
    assert done.stdout.splitlines() == expected, done.stderr
