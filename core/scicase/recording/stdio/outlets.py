"""Records what the experiment writes to an inherited pipe, such as `>(gzip > out.gz)`."""

import os
import select
import stat
import threading

from scicase.full_write import write_all
from scicase.record import OUTLETS, Entry
from scicase.recording.stdio.spool import Spool
from scicase.store.writer import Writer

_BLOCK = 1 << 16


class Outlet:
    """Owns the read end of a pipe, whose `write_end` is the experiment's.

    In an audit the bytes go on to `target`, the pipe that was inherited.
    """

    def __init__(self, number: int, spool: Spool, target: int | None) -> None:
        self._number = number
        self._spool = spool
        self._target = target
        self._read_end, self.write_end = os.pipe()
        self._stop = os.eventfd(0)
        self._is_finished = False
        self.is_used = False
        self.was_closed = False  # By the target's reader, before the run had ended.
        self._thread = threading.Thread(target=self._relay, daemon=True)
        self._thread.start()

    def finish(self, timeout: float | None = None) -> None:
        """Pass on the rest, and end the thread."""
        if not self._is_finished:
            self._is_finished = True
            os.eventfd_write(self._stop, 1)
            self._thread.join(timeout)
            if not self._thread.is_alive():
                os.close(self._stop)

    def result(self, writer: Writer) -> Entry:
        """Store the bytes, and return them as a file that the run wrote."""
        blob = self._spool.store(writer)
        path = OUTLETS + b"%d" % self._number
        return Entry(path, stat.S_IFREG | 0o644, blob.size, 0, 0, digest=blob.digest, stored=True)

    def _relay(self) -> None:
        waiting = select.poll()
        for descriptor in (self._read_end, self._stop):
            waiting.register(descriptor, select.POLLIN)
        with open(self._read_end, "rb", buffering=0) as pipe:
            while self._read_end in dict(waiting.poll()) and (data := pipe.read(_BLOCK)):
                self.is_used = True
                self._spool.add(data)
                try:
                    if self._target is not None:
                        write_all(self._target, data)
                except OSError:
                    self.was_closed = True
                    return  # With our end closed, the experiment's writes fail as they would have.
