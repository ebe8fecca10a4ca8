"""Runs each point in a process of its own on this machine. They share the one store."""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence

from scicase.control import Control, Supervisor
from scicase.errors import PlatformError, ScicaseError
from scicase.gc_tuning import collect_rarely
from scicase.local_repeat import run_locally
from scicase.repeat.request import Request
from scicase.store.store import Store
from scicase.store.stored_run import StoredRun
from scicase.store.stored_unit import StoredUnit
from scicase.subprocesses import last_words, python_command


class LocalRunner:
    def __init__(self, parent: StoredRun, jobs: int | None) -> None:
        self._parent = parent.store.layout.home, parent.unit.row(), parent.row
        self._jobs = jobs or len(os.sched_getaffinity(0))

    def room(self) -> int:
        return self._jobs

    def run(self, request: Request, suppliers: Sequence[int], supervisor: Supervisor) -> int:
        """A repeat finds its suppliers in the store by itself."""
        with (
            tempfile.TemporaryFile() as errors,
            subprocess.Popen(
                python_command(__name__),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                start_new_session=True,  # Ctrl-C is for the sweep, which passes it on.
            ) as child,
        ):
            orders, answers = child.stdin, child.stdout
            assert orders is not None
            assert answers is not None
            with contextlib.suppress(BrokenPipeError):
                pickle.dump((*self._parent, request), orders)
                orders.flush()
            with supervisor.delivering(lambda number, insist: orders.close()):
                answer = answers.read()
            if not answer:
                cause = last_words(child.wait(), errors)
                raise PlatformError(f"Its process ended unexpectedly ({cause}).", "Sweep again.")
        ending: int | ScicaseError = pickle.loads(answer)
        if isinstance(ending, ScicaseError):
            raise ending
        return ending


def main() -> None:
    collect_rarely()
    home, unit, row, request = pickle.load(sys.stdin.buffer)
    control = Control()

    def stop_at_the_end_of_input() -> None:
        os.read(0, 1)
        control.stop()

    threading.Thread(target=stop_at_the_end_of_input, daemon=True).start()
    ending: int | ScicaseError
    try:
        parent = StoredRun(StoredUnit(Store(home), unit), row)
        ending = run_locally(parent, request, Supervisor(control)).number
    except ScicaseError as error:
        ending = error
    with contextlib.suppress(BrokenPipeError):
        os.write(1, pickle.dumps(ending))
