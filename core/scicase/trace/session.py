"""The caller's side of a tracer process."""

import contextlib
import os
import signal
import socket
import subprocess
from collections.abc import Iterable, Iterator
from functools import cached_property

from scicase.errors import PlatformError
from scicase.interpreter import last_words, python_command
from scicase.trace.channel import Channel, send_descriptors
from scicase.trace.events import Failed, Finished, Job, Message, Probed

AUDITOR, REPEATER = "scicase.trace.service", "scicase.repeat.tracer"
"""The modules that provide a tracer process."""


class Session:
    """Starts a tracer process. Do that first: it gets ready while the job is being prepared."""

    def __init__(self, module: str, own_session: bool) -> None:
        self._socket, theirs = socket.socketpair()
        self._log = os.fdopen(os.memfd_create("tracer-errors"), "w+b")
        self._has_job = False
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
        self.channel = Channel(self._socket)

    @cached_property
    def namespace_failure(self) -> Failed | None:
        """Of a repeat's tracer, which tries a namespace while it waits for its job."""
        probed = next(self.channel.receive(), None)
        return probed.failure if isinstance(probed, Probed) else None  # Else `run` finds out why.

    def hand_over(self, descriptors: Iterable[int]) -> None:
        """Once, before the job: those of its `sources`, in their order."""
        with contextlib.suppress(ConnectionError):  # `run` finds out why.
            send_descriptors(self._socket, descriptors)

    def run(self, job: Job) -> Iterator[Message]:
        """Yield the job's events. The last is Finished or Failed."""
        self._has_job = True
        self.channel.send(job)
        for event in self.channel.receive():
            yield event
            if isinstance(event, Finished | Failed):
                return
        cause = last_words(self._process.wait(), self._log)
        raise PlatformError(
            f"The tracer ended unexpectedly ({cause}), and the run with it.",
            "If nothing killed it on purpose, run `scicase doctor` and report what it prints.",
        )

    def close(self) -> None:
        """Whatever is left of the experiment ends with the tracer."""
        self.channel.close()
        if not self._has_job:
            self._process.kill()
        try:
            self._process.wait(timeout=5)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._log.close()


@contextlib.contextmanager
def _signals_blocked() -> Iterator[None]:
    """The mask is inherited, so Ctrl-C cannot kill the tracer while it starts."""
    stopping = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT}
    before = signal.pthread_sigmask(signal.SIG_BLOCK, stopping)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
