"""A stranger's graph, drawn in a process that is ended if it takes too long."""

import contextlib
import os
import signal
import subprocess
import sys

from scicase.api.run import Run, stored_run
from scicase.hosting.vault import Vault
from scicase.subprocesses import python_command

_SECONDS = 60


def summary_svg(run: Run) -> bytes | None:
    """None if it cannot be drawn."""
    unit = stored_run(run).unit
    command = python_command(__name__, f"{unit.store.layout.home!a}, {unit.uuid!a}, {run.uuid!a}")
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True
    ) as child:
        try:
            svg = child.communicate(timeout=_SECONDS)[0]
        except subprocess.TimeoutExpired:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
            return None
    return None if child.returncode else svg


def main(folder: str, unit: str, run: str) -> None:
    sys.stdout.buffer.write(Vault(folder, 0).run(unit, run).graph().export("svg"))
