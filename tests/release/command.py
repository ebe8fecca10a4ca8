"""The `scicase` command within this process, since starting it a hundred times takes too long.

It changes the state of the interpreter, so tests use it only in a process of their own.
"""

import functools
import json
import os
import subprocess
import sys
from importlib.metadata import entry_points
from pathlib import Path
from unittest import mock

import click
from click.testing import CliRunner

HERE = Path(__file__).parent
PLUGIN = HERE / "plugin"


@functools.cache
def root_command():
    """Found through the installed script, so that it does not matter where it is defined."""
    (script,) = entry_points(group="console_scripts", name="scicase")
    with (
        mock.patch.object(click.Command, "main", autospec=True) as main,
        mock.patch.object(sys, "argv", ["scicase"]),
    ):
        script.load()()
    return main.call_args.args[0]


def printed(*words):
    result = CliRunner().invoke(root_command(), [*map(str, words)], catch_exceptions=False)
    assert result.exit_code == 0, f"scicase {words}: {result.stderr}"
    return result.stdout


def document(*words):
    return json.loads(printed(*words, "--json"))


def clean_environment(top):
    """With the plug-in installed, and nothing of the user's."""
    return {
        "PATH": os.environ["PATH"],
        "LANG": "C.UTF-8",
        "TZ": "UTC",
        "HOME": f"{top}/user",
        "SCICASE_HOME": f"{top}/scicase",
        "SCICASE_SHELF_TOKEN": "shelf-token",
        "PYTHONPATH": f"{HERE.parent.parent}:{PLUGIN}",
        "PYTHON_KEYRING_BACKEND": "keyring.backends.fail.Keyring",
    }


def output_of(module, top, *arguments):
    """Run one of this folder's modules in a new process, with its store in `top`."""
    done = subprocess.run(
        [sys.executable, "-m", f"tests.release.{module}", *map(str, arguments)],
        cwd=top,
        env=clean_environment(top),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
