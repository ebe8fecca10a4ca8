"""Threads that fill the experiment's input pipes."""

import array
import contextlib
import fcntl
import os
import select
import socket
import stat
import termios
import threading
from collections.abc import Callable, Iterable

from scicase import libc

_PAGE = os.sysconf("SC_PAGE_SIZE")
_GONE = {select.POLLIN: select.POLLERR, select.POLLOUT: select.POLLERR | select.POLLHUP}


class Feed:
    """Owns the write end of a pipe, whose `read_end` is the experiment's."""

    def __init__(self, terminal: tuple[int, int] | None = None) -> None:
        """Make a pipe, or use a `terminal`, given as the experiment's end and then ours."""
        self.read_end, self._write_end = terminal or os.pipe()
        os.set_blocking(self._write_end, False)
        self._stop = os.eventfd(0)
        self._thread: threading.Thread | None = None
        self._may_block = self._is_wire_laid = False
        self.reached_end = False  # Of the source that it relays.
        self.overrun = False
        self.error: Exception | None = None

    def start_with(self, blocks: Iterable[bytes], may_block: bool = False) -> None:
        """Write these blocks, then close.

        With `may_block` they may be waiting for a person, so `finish` does not wait for them.
        """
        self._may_block = may_block
        self._start(lambda: self._write_all(blocks))

    def start_with_part(self, blocks: Iterable[bytes], on_overrun: Callable[[], None]) -> None:
        """Write the known start of an input, and call `on_overrun` if the reader wants more.

        Closing would pass for the input's end, so one more byte is written as a tripwire. The pipe
        holds one page, and is writable again only once that byte has been read.
        """

        def work() -> None:
            self._write_all(blocks)
            for tripwire in (b"\n", b""):
                if not self._ready(self._write_end, select.POLLOUT):
                    return
                os.write(self._write_end, tripwire)
                self._is_wire_laid = True
            on_overrun()

        fcntl.fcntl(self._write_end, fcntl.F_SETPIPE_SZ, _PAGE)
        self._start(work)

    def start_relaying(self, source: int, record: Callable[[bytes], None]) -> None:
        """Take from `source` only what the experiment really reads, and record that."""
        # With room for one page, "writable" means that the experiment has taken it all.
        fcntl.fcntl(self._write_end, fcntl.F_SETPIPE_SZ, _PAGE)
        self._start(lambda: self._relay(source, record))

    def finish(self) -> None:
        """Stop the thread and wait for it."""
        if self._thread:
            os.eventfd_write(self._stop, 1)
            self._thread.join(0.2 if self._may_block else None)
            if not self._thread.is_alive():
                os.close(self._stop)
            self._thread = None

    def _start(self, work: Callable[[], None]) -> None:
        def run() -> None:
            try:
                work()
            except BrokenPipeError:
                pass  # The experiment wants no more.
            except Exception as error:  # Raised again by whoever finishes the feed.
                self.error = error
            finally:
                self.overrun = self._is_wire_laid and not _unread(self._write_end)
                os.close(self._write_end)

        self._thread = threading.Thread(target=run, daemon=True)
        self._thread.start()

    def _ready(self, descriptor: int, event: int) -> bool:
        """Wait for the event. False once the run is over, or nobody reads the pipe."""
        waiting = select.poll()
        waiting.register(self._stop, select.POLLIN)
        waiting.register(descriptor, event)
        ready = dict(waiting.poll())
        return self._stop not in ready and not ready[descriptor] & _GONE[event]

    def _write_all(self, blocks: Iterable[bytes]) -> None:
        for block in blocks:
            view = memoryview(block)
            while view:
                if not self._ready(self._write_end, select.POLLOUT):
                    return
                view = view[os.write(self._write_end, view) :]

    def _relay(self, source: int, record: Callable[[bytes], None]) -> None:
        is_pipe = stat.S_ISFIFO(os.fstat(source).st_mode)
        while self._ready(source, select.POLLIN):
            try:
                offered = self._offer(source, is_pipe)
            except BlockingIOError:
                continue
            wants_more = offered > 0 and self._ready(self._write_end, select.POLLOUT)
            if taken := offered - _unread(self._write_end):
                record(_take(source, taken))
            if not wants_more:
                break
        ready = select.select([source], [], [], 0)[0]
        self.reached_end = bool(ready) and not _unread(source)

    def _offer(self, source: int, is_pipe: bool) -> int:
        """Copy some waiting bytes to the experiment, and leave them in the source."""
        if is_pipe:
            return libc.tee(source, self._write_end, _PAGE)
        with socket.socket(fileno=os.dup(source)) as connection:
            return os.write(self._write_end, connection.recv(_PAGE, socket.MSG_PEEK))


def _unread(pipe: int) -> int:
    count = array.array("i", [0])
    fcntl.ioctl(pipe, termios.FIONREAD, count)
    return count[0]


def _take(source: int, count: int) -> bytes:
    """Never blocks, even if another reader of the source got there first."""
    with contextlib.suppress(BlockingIOError):
        return os.read(source, min(count, _unread(source)))
    return b""
