"""Tells whether a descriptor that is passed on unrecorded was used, though no read is traced."""

import contextlib
import fcntl
import os
import select
import socket
import stat
import termios

_TCP_BYTE_COUNTS = slice(120, 136)  # Of struct tcp_info: acknowledged, and received.


class Activity:
    """Watches one of our descriptors, which the experiment shares."""

    def __init__(self, number: int) -> None:
        self._number = number
        self._wakeups = select.epoll()
        with contextlib.suppress(OSError):  # A regular file cannot be polled.
            # Queues may be empty both before and after an exchange, but it leaves an edge.
            self._wakeups.register(number, select.EPOLLIN | select.EPOLLOUT | select.EPOLLET)
        self._wakeups.poll(0)
        self._before = self._state()

    def was_used(self) -> bool:
        """Whether anything has passed through it since the watch began."""
        return bool(self._wakeups.poll(0)) or self._state() != self._before

    def close(self) -> None:
        """End the watch."""
        self._wakeups.close()

    def _state(self) -> list[object]:
        number = self._number
        state: list[object] = []
        with contextlib.suppress(OSError):
            status = os.fstat(number)
            if stat.S_ISREG(status.st_mode):
                state.append(os.lseek(number, 0, os.SEEK_CUR))
                if not status.st_nlink:  # The run could have changed a named file by its name.
                    state += [status.st_size, status.st_mtime_ns]
                return state
            for queue in (termios.FIONREAD, termios.TIOCOUTQ):
                state.append(fcntl.ioctl(number, queue, bytes(4)))
            with socket.fromfd(number, socket.AF_INET, socket.SOCK_STREAM) as connection:
                info = connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 256)
                state.append(info[_TCP_BYTE_COUNTS])
        return state
