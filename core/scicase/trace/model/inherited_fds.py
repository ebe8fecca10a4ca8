"""What passed through the descriptors that a program was started with.

Reads and writes are not traced, so sizes and offsets are taken at the exec and at the exit. The
kernel's count of the bytes that each ancestor wrote tells whether those in between are its own.
"""

import contextlib
import os
import stat
from collections.abc import Callable
from typing import NamedTuple

from scicase import libc
from scicase.record import Descriptor, Exec
from scicase.trace.linux.disk import lstat_or_none
from scicase.trace.linux.tasks import LiveProcess, Task, bytes_moved
from scicase.trace.model.journal import Journal
from scicase.trace.model.snapshots import Snapshots
from scicase.trace.protocol import FdOutput, Message
from scicase.trace.streams import Streams


class _Watch(NamedTuple):
    """What was noted at one exec, to compare with at the exit."""

    exec: int
    written: dict[LiveProcess, int | None]  # How many bytes each live ancestor had written.
    copies: dict[int, int]  # Of read-only descriptors. A writable copy would hold the file open.
    inodes: dict[int, int]  # Of the files behind writable descriptors.


class InheritedFds:
    """Measures each exec's inherited files and the printed output, at its start and its end."""

    def __init__(
        self,
        post: Callable[[Message], None],
        snapshots: Snapshots,
        streams: Streams,
        journal: Journal,
        now: Callable[[], int],
    ) -> None:
        self._post = post
        self._snapshots = snapshots
        self._streams = streams
        self._journal = journal
        self._now = now
        self._watches: dict[LiveProcess, list[_Watch]] = {}

    def begin(self, task: Task, start: Exec) -> Exec:
        """Start watching an exec. Return it with the sizes, time and tick of this moment."""
        process = task.process
        written = {above: _written(above) for above in process.ancestors() if above.alive}
        watch = _Watch(len(process.execs), written, {}, {})
        self._watches.setdefault(process, []).append(watch)
        return start._replace(
            descriptors=tuple(
                _watched(task, d, watch) if d.kind == "file" else d for d in start.descriptors
            ),
            started_ns=self._now(),
            tick=self._journal.tick(),
            printed=self._streams.drain(),
        )

    def end(self, process: LiveProcess) -> None:
        """Complete a process's execs at its exit, before its parent learns of that and goes on."""
        process.ended_printed = self._streams.drain()
        for watch in self._watches.get(process, ()):
            start = process.execs[watch.exec]
            ended = tuple(self._ended(process, watch, d) for d in start.descriptors)
            busy: tuple[int, ...] = ()
            if start.printed != process.ended_printed or watch.inodes:
                counts = watch.written.items()
                busy = tuple(p.id for p, count in counts if count is None or count != _written(p))
            process.execs[watch.exec] = start._replace(descriptors=ended, busy=busy)

    def forget(self, process: LiveProcess) -> None:
        """Close the copies of an ended process's descriptors."""
        for watch in self._watches.pop(process, ()):
            for copy in watch.copies.values():
                os.close(copy)

    def _ended(self, process: LiveProcess, watch: _Watch, descriptor: Descriptor) -> Descriptor:
        number = descriptor.number
        if number in watch.copies:
            return descriptor._replace(end=os.lseek(watch.copies[number], 0, os.SEEK_CUR))
        status = lstat_or_none(descriptor.path) if number in watch.inodes else None
        if status is None or status.st_ino != watch.inodes[number]:
            return descriptor
        snapshot = self._snapshots.digest_part(descriptor.path, status, descriptor.size)
        if snapshot is not None:
            self._post(FdOutput(process.id, watch.exec, number, snapshot))
        return descriptor._replace(end=status.st_size, mtime_ns=status.st_mtime_ns)


def _watched(task: Task, descriptor: Descriptor, watch: _Watch) -> Descriptor:
    status = os.stat(task.descriptor_link(descriptor.number))
    if descriptor.flags & os.O_PATH or not stat.S_ISREG(status.st_mode):
        return descriptor._replace(end=descriptor.offset)
    if descriptor.writes_file:
        watch.inodes[descriptor.number] = status.st_ino
        return descriptor._replace(size=status.st_size)
    with contextlib.suppress(OSError):  # Its end then stays unknown.
        watch.copies[descriptor.number] = libc.copy_descriptor(task.tid, descriptor.number)
    return descriptor


def _written(process: LiveProcess) -> int | None:
    counts = bytes_moved(process.pid) if process.alive else None
    if counts is None:
        return None
    _, written = counts
    return written
