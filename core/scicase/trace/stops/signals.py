"""Passes the caller's signals on to the experiment, and sees that nothing outlives a stop."""

import contextlib
import os
import signal
import threading
from collections.abc import Container, Mapping

from scicase.trace.protocol import Finished, Interrupt, Job

_GRACE_SECONDS = 2.0
_STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)

HELD_SIGNALS = signal.valid_signals() - {signal.SIGTSTP}
"""Blocked in the tracer, which shares a process group with the experiment."""


class SignalRelay:
    """Delivers the caller's interrupts, and kills what is left of an interrupted run.

    `live` holds the experiment's running pids, and `seen` all that it has had.
    """

    def __init__(self, job: Job, live: Mapping[int, object], seen: Container[int]) -> None:
        self._own_session = job.own_session
        self._is_init = job.sandbox is not None and os.getpid() == 1
        self._live = live
        self._seen = seen
        self._command_ended = False
        self._taking = threading.Lock()
        self.interrupted = False
        self.killing = False

    def handle(self, request: Interrupt) -> None:
        """Pass a signal on to the experiment, unless it has had it already."""
        if request.signal == signal.SIGKILL:
            self.kill_all()
            return
        # A signal to the whole group, such as Ctrl-C, has reached the experiment already.
        with self._taking:
            ours = None if self._own_session else signal.sigtimedwait([request.signal], 0)
            if ours and ours.si_pid in self._seen:
                return  # The experiment's own `kill 0`.
            self.interrupted = True
        if self._own_session:
            os.kill(0, request.signal)
        elif ours is None:
            for pid in list(self._live):
                with contextlib.suppress(ProcessLookupError):
                    if os.getpgid(pid) == os.getpgrp():
                        os.kill(pid, request.signal)
        if request.insist or self._command_ended:
            self._kill_soon()

    def finished(self, exit_code: int) -> Finished:
        """Build the last message.

        It notes a signal to the whole group that the caller has not passed on yet, since the
        experiment may have died of it.
        """
        with self._taking:
            found = None if self._own_session else signal.sigtimedwait(_STOPPING, 0)
            signalled = found is not None and found.si_pid not in self._seen
            return Finished(exit_code, self.interrupted, signalled)

    def command_ended(self) -> None:
        """Note the command's end. After an interrupt, its leftovers get only a short while more."""
        self._command_ended = True
        if self.interrupted:
            self._kill_soon()

    def kill_all(self) -> None:
        """Kill every process of the run, and any that still appears."""
        self.killing = True
        # As a namespace's init, -1 reaches every process in it and none outside.
        targets = [-1] if self._is_init else list(self._live)
        for pid in targets:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

    def _kill_soon(self) -> None:
        timer = threading.Timer(_GRACE_SECONDS, self.kill_all)
        timer.daemon = True
        timer.start()
