"""Keeps a signal that the program ignores from making its call fail with EINTR.

The kernel drops such a signal, unless the task is traced: then it wakes the task for the tracer's
sake. Most calls start again by themselves, but those in the tables below fail. So at the signal's
stop, the tracer has the call made again, and follows it through its entry and its exit.

A call that is made again starts its whole time-out anew, so the tracer keeps a deadline. It sends
the same signal when that has come, and then gives the call the result of a time-out. These calls
are not traced, and their start is unknown. The deadline therefore counts from the first signal: a
call never times out early, and waits at most twice as long as it was asked to.
"""

import contextlib
import errno
import os
import signal
import socket
import struct
import threading
import time
from collections.abc import Callable, Sequence
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

from scicase import libc
from scicase.trace.linux import ptrace
from scicase.trace.linux.syscalls import I386, X86_64
from scicase.trace.linux.tasks import Task

_IGNORED_BY_DEFAULT = (signal.SIGCHLD, signal.SIGWINCH, signal.SIGURG, signal.SIGCONT)
_TGKILL = 234
_TIME = struct.Struct("qq")  # A timespec or a timeval.


def _milliseconds(position: int, task: Task, arguments: Sequence[int]) -> float | None:
    value = arguments[position] & 0xFFFFFFFF
    return None if value >> 31 else value / 1e3


def _timespec(position: int, task: Task, arguments: Sequence[int]) -> float | None:
    data = task.read(arguments[position], _TIME.size) if arguments[position] else b""
    if len(data) < _TIME.size:
        return None
    seconds, nanoseconds = _TIME.unpack(data)
    return float(seconds + nanoseconds / 1e9)


def _socket_option(option: int, task: Task, arguments: Sequence[int]) -> float | None:
    """Raises OSError for what is no socket, whose EINTR is then left as it is."""
    copy = libc.copy_descriptor(task.process.pid, arguments[0] & 0xFFFFFFFF)
    try:
        with socket.fromfd(copy, socket.AF_UNIX, socket.SOCK_STREAM) as connection:
            data = connection.getsockopt(socket.SOL_SOCKET, option, _TIME.size)
    finally:
        os.close(copy)
    seconds, microseconds = _TIME.unpack(data)
    return float(seconds + microseconds / 1e6) or None


class _Call(NamedTuple):
    """A call that fails with EINTR where others start again."""

    time_out: Callable[[Task, Sequence[int]], float | None]  # In seconds. None is for ever.
    timed_out: int  # What it returns then.


_EPOLL = _Call(partial(_milliseconds, 3), 0)
_RECEIVE = _Call(partial(_socket_option, socket.SO_RCVTIMEO), -errno.EAGAIN)
_SEND = _Call(partial(_socket_option, socket.SO_SNDTIMEO), -errno.EAGAIN)
_CALLS = {
    (X86_64, 0): _RECEIVE,  # read
    (X86_64, 1): _SEND,  # write
    (X86_64, 19): _RECEIVE,  # readv
    (X86_64, 20): _SEND,  # writev
    (X86_64, 40): _SEND,  # sendfile
    (X86_64, 42): _SEND._replace(timed_out=-errno.EINPROGRESS),  # connect
    (X86_64, 43): _RECEIVE,  # accept
    (X86_64, 44): _SEND,  # sendto
    (X86_64, 45): _RECEIVE,  # recvfrom
    (X86_64, 46): _SEND,  # sendmsg
    (X86_64, 47): _RECEIVE,  # recvmsg
    (X86_64, 65): _Call(lambda task, arguments: None, 0),  # semop
    (X86_64, 128): _Call(partial(_timespec, 2), -errno.EAGAIN),  # rt_sigtimedwait
    (X86_64, 208): _Call(partial(_timespec, 4), 0),  # io_getevents
    (X86_64, 220): _Call(partial(_timespec, 3), -errno.EAGAIN),  # semtimedop
    (X86_64, 232): _EPOLL,  # epoll_wait
    (X86_64, 281): _EPOLL,  # epoll_pwait
    (X86_64, 288): _RECEIVE,  # accept4
    (X86_64, 299): _RECEIVE,  # recvmmsg
    (X86_64, 307): _SEND,  # sendmmsg
    (X86_64, 441): _Call(partial(_timespec, 3), 0),  # epoll_pwait2
    (I386, 256): _EPOLL,  # epoll_wait
    (I386, 319): _EPOLL,  # epoll_pwait
}


class _Phase(Enum):
    RESTARTING = auto()
    WAITING = auto()
    INTERRUPTED = auto()


class _Restart:
    """A call that has been made again, and when its time is up."""

    def __init__(self, task: Task, signal_number: int, seconds: float | None) -> None:
        self.phase = _Phase.RESTARTING
        self.deadline = float("inf")
        self._timer: threading.Timer | None = None
        if seconds is not None and seconds < threading.TIMEOUT_MAX:
            self.deadline = time.monotonic() + seconds
            self._timer = threading.Timer(seconds, _wake, [task, signal_number])
            self._timer.daemon = True
            self._timer.start()

    def cancel(self) -> None:
        if self._timer:
            self._timer.cancel()


class IgnoredSignals:
    """Restarts calls. The tasks in `restarts` must stop at each entry to and exit from a call."""

    def __init__(self) -> None:
        self.restarts: dict[int, _Restart] = {}

    def signalled(self, task: Task, signal_number: int) -> None:
        """Before a signal's delivery, restart the call that it should not have interrupted."""
        failed = ptrace.call_that_failed_with_eintr(task.tid)
        if failed is None and task.tid not in self.restarts:
            return
        if not _is_ignored(task, signal_number):
            self.forget(task.tid)
        elif failed and (call := _CALLS.get((failed.abi, failed.number))):
            self._restart(task, signal_number, call, failed.arguments)

    def stepped(self, task: Task) -> None:
        """Follow a restarted call through the stop at its entry or its exit."""
        restart = self.restarts[task.tid]
        if restart.phase is _Phase.RESTARTING:
            restart.phase = _Phase.WAITING
        elif restart.phase is _Phase.WAITING and ptrace.call_that_failed_with_eintr(task.tid):
            restart.phase = _Phase.INTERRUPTED
        else:
            self.forget(task.tid)

    def forget(self, tid: int) -> None:
        """Stop following a task's call, which is over."""
        if restart := self.restarts.pop(tid, None):
            restart.cancel()

    def _restart(
        self, task: Task, signal_number: int, call: _Call, arguments: Sequence[int]
    ) -> None:
        if task.tid not in self.restarts:
            try:
                seconds = call.time_out(task, arguments)
            except OSError:
                return
            self.restarts[task.tid] = _Restart(task, signal_number, seconds)
        restart = self.restarts[task.tid]
        if time.monotonic() >= restart.deadline:
            self.forget(task.tid)
            ptrace.set_result(task.tid, call.timed_out)
        else:
            restart.phase = _Phase.RESTARTING
            ptrace.set_result(task.tid, ptrace.RESTART_UNLESS_HANDLED)


def _is_ignored(task: Task, signal_number: int) -> bool:
    status = task.proc_file("status")
    ignored, caught = (
        int(status.partition(field)[2].split(None, 1)[0], 16) >> signal_number - 1 & 1
        for field in (b"\nSigIgn:", b"\nSigCgt:")
    )
    return bool(ignored) or (signal_number in _IGNORED_BY_DEFAULT and not caught)


def _wake(task: Task, signal_number: int) -> None:
    with contextlib.suppress(OSError):  # It has ended meanwhile.
        if _is_ignored(task, signal_number):
            libc.syscall(_TGKILL, task.process.pid, task.tid, signal_number)
