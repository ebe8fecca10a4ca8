"""Seccomp's user notification: a cheaper stop, for calls that need no second one.

The kernel can hand the processor straight to the tracer and back. A ptrace stop wakes another
processor each way instead, which in a virtual machine can take longer than all the rest. But the
hand-over also draws tasks that run side by side onto one processor, so it is only for a lone one.
"""

import contextlib
import errno
import fcntl
import os
import select
import signal
import socket
import struct
from collections.abc import Callable, Sequence
from typing import NamedTuple

from scicase import libc
from scicase.trace import debug_log
from scicase.trace.channel import receive_descriptors
from scicase.trace.linux.ptrace import RESTART_ALWAYS

_RECEIVE, _SEND, _ADD_DESCRIPTOR, _SET_FLAGS = 0xC0502100, 0xC0182101, 0x40182103, 0x40082104
_AS_THE_ANSWER = 2
_SYNC_WAKE_UP = 1
_CALLS_TO_SEEM_ALONE = 20
_NOTIFICATION = struct.Struct("=8sI4xi12x48x")  # Its id, the task and the call's number.
_ARGUMENTS = struct.Struct("=32x6Q")
GO_ON = struct.pack("qiI", 0, 0, 1)
START_AGAIN = struct.pack("qiI", 0, RESTART_ALWAYS, 0)  # Only for a task that is about to stop.
_LULL_MS = 100
_FIRST_KERNEL = (6, 6)  # With the direct hand-over.

Serve = Callable[[int, int, Sequence[int]], "bytes | Opened"]
"""Takes the task's id, the call's number and its arguments. Gives the answer."""


class Opened(NamedTuple):
    """An answer to an open: the task gets this descriptor, which is then closed here."""

    descriptor: int
    flags: int


def answer_with(result: int) -> bytes:
    """Return the answer that gives a call this result without its being made."""
    return struct.pack("qiI", max(result, 0), min(result, 0), 0)


def result_in(answer: bytes) -> int:
    """Return the result that `answer_with` was given."""
    value, error, _ = struct.unpack("qiI", answer)
    return int(error or value)


def are_worthwhile(machine: str) -> bool:
    """Whether user notification can be used here, and is faster than a ptrace stop.

    Only on x86-64 can a tracer restart a call whose notification a signal has cut short.
    """
    return machine == "x86_64" and libc.kernel_release() >= _FIRST_KERNEL


class Unotify:
    """Receives notifications and sends their answers.

    Make it before the fork: the command's process sends its listener back through `handover`.
    """

    def __init__(self) -> None:
        self._ours, self.handover = socket.socketpair()
        self._listener = -1
        self._last_task = self._calls_in_a_row = 0
        self._is_direct = False
        self._children = libc.signal_descriptor(signal.SIGCHLD)
        self._waiting = select.poll()
        self._waiting.register(self._ours, select.POLLIN)
        self._waiting.register(self._children, select.POLLIN)

    def serve_until_a_child_changes(self, serve: Serve, in_a_lull: Callable[[], None]) -> None:
        """Answer notifications with `serve` until `waitpid` may have something to report.

        `in_a_lull` is called whenever nothing has come for a while.
        """
        poll, ioctl, listener = self._waiting.poll, fcntl.ioctl, self._listener
        head, arguments, size = _NOTIFICATION.unpack, _ARGUMENTS.unpack, _NOTIFICATION.size
        has_changed = False
        while not has_changed:
            if not (ready := poll(_LULL_MS)):
                in_a_lull()
            for descriptor, events in ready:
                if descriptor == listener and events == select.POLLIN:
                    try:
                        # With bytes, ioctl would first make up an error about a read-only buffer.
                        ioctl(listener, _RECEIVE, received := bytearray(size))
                        request_id, tid, number = head(received)
                        if tid != self._last_task or not self._is_direct:
                            self._choose_waking(tid)
                        answer = serve(tid, number, arguments(received))
                        if isinstance(answer, bytes):
                            ioctl(listener, _SEND, bytearray(request_id + answer))
                        else:
                            self._hand_over(request_id, answer)
                    except FileNotFoundError:
                        continue  # A signal came first.
                else:
                    has_changed = True
                    self._attend_to(descriptor)

    def _choose_waking(self, tid: int) -> None:
        """Turn the direct hand-over on while one task alone makes calls, and off otherwise."""
        self._calls_in_a_row = self._calls_in_a_row + 1 if tid == self._last_task else 1
        self._last_task = tid
        if self._is_direct != (self._calls_in_a_row >= _CALLS_TO_SEEM_ALONE):
            self._is_direct = not self._is_direct
            with contextlib.suppress(OSError):
                fcntl.ioctl(self._listener, _SET_FLAGS, _SYNC_WAKE_UP if self._is_direct else 0)

    def _hand_over(self, request_id: bytes, opened: Opened) -> None:
        request = struct.pack(
            "4I", _AS_THE_ANSWER, opened.descriptor, 0, opened.flags & os.O_CLOEXEC
        )
        try:
            fcntl.ioctl(self._listener, _ADD_DESCRIPTOR, request_id + request)
        except OSError as error:
            fcntl.ioctl(
                self._listener, _SEND, request_id + answer_with(-(error.errno or errno.EIO))
            )
        finally:
            os.close(opened.descriptor)

    def _attend_to(self, descriptor: int) -> None:
        """Handle anything but a notification: SIGCHLD, or the listener's arrival or end."""
        if descriptor == self._children:
            os.read(descriptor, 1024)
            return
        self._waiting.unregister(descriptor)
        if descriptor == self._listener:
            return  # Its last process is gone.
        with self._ours:
            for listener in receive_descriptors(self._ours):
                self._waiting.register(listener, select.POLLIN)
                self._listener = listener
                debug_log.log("look-ups and reads come by seccomp user notification")
