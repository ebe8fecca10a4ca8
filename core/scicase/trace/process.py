"""Starts a tracer process. It imports little, so that the command line can do this first of all."""

import contextlib
import os
import signal
import socket
import subprocess
from collections.abc import Iterator

from scicase.subprocesses import last_words, python_command

AUDITOR, REPEATER = "scicase.trace.main", "scicase.trace.repeat_main"
"""The modules that provide a tracer process."""


class TracerProcess:
    def __init__(self, module: str, own_session: bool) -> None:
        self.connection, theirs = socket.socketpair()
        self._log = os.fdopen(_memfd_create("tracer-errors"), "w+b")
        with theirs, _signals_blocked():
            self._process = subprocess.Popen(
                python_command(module, str(theirs.fileno())),
                stdin=subprocess.DEVNULL,
                stdout=self._log,
                stderr=self._log,
                cwd="/",
                pass_fds=[theirs.fileno()],
                start_new_session=own_session,
            )

    def cause_of_end(self) -> str:
        return last_words(self._process.wait(), self._log)

    def end(self, patience: float) -> None:
        """It ends by itself when its connection closes, and has so many seconds for that."""
        self.connection.close()
        try:
            self._process.wait(patience)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._log.close()


_waiting: dict[tuple[str, bool], TracerProcess] = {}


@contextlib.contextmanager
def head_start(module: str, own_session: bool) -> Iterator[None]:
    """Start one now, for the first `tracer_process` in the block that asks for its like."""
    _waiting[module, own_session] = TracerProcess(module, own_session)
    try:
        yield
    finally:
        if unused := _waiting.pop((module, own_session), None):
            unused.end(patience=0)


def tracer_process(module: str, own_session: bool) -> TracerProcess:
    return _waiting.pop((module, own_session), None) or TracerProcess(module, own_session)


def _memfd_create(name: str) -> int:
    """Python's own where it has one, since loading ctypes would delay the tracer by 3 ms."""
    if hasattr(os, "memfd_create"):
        return os.memfd_create(name)
    from scicase import libc

    return libc.memfd_create(name)


@contextlib.contextmanager
def _signals_blocked() -> Iterator[None]:
    """The mask is inherited, so Ctrl-C cannot kill the tracer while it starts."""
    stopping = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT}
    before = signal.pthread_sigmask(signal.SIG_BLOCK, stopping)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
