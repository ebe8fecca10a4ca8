"""Who held which end of each pipe."""

import os
import select
from collections.abc import Hashable

from scicase.record import Pipe
from scicase.trace.linux.tasks import LiveProcess


class Pipes:
    """Numbers the run's pipes and FIFOs, and collects their writers and readers."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._ends: list[tuple[dict[LiveProcess, None], dict[LiveProcess, None]]] = []
        self._spent: set[int] = set()

    def hold(self, process: LiveProcess, key: Hashable, writes: bool, reads: bool) -> int:
        """Note that a process holds a pipe, and return the pipe's number.

        The `key` is a FIFO's node, or else the text of the pipe's link in /proc.
        """
        number = self._numbers.setdefault(key, len(self._ends))
        if number == len(self._ends):
            self._ends.append(({}, {}))
        writers, readers = self._ends[number]
        if writes:
            writers[process] = None
        if reads:
            readers[process] = None
        return number

    def is_spent(self, number: int, link: bytes) -> bool:
        """Whether a pipe was closed and empty before any program got it, and so carries nothing.
        make gives such an input to its parallel jobs.
        """
        writers, readers = self._ends[number]
        if writers or len(readers) > 1:
            return number in self._spent
        try:
            descriptor = os.open(link, os.O_RDONLY | os.O_NONBLOCK)
        except PermissionError:
            return False
        waiting = select.poll()
        waiting.register(descriptor, select.POLLIN)
        if waiting.poll(0) == [(descriptor, select.POLLHUP)]:
            self._spent.add(number)
        os.close(descriptor)
        return number in self._spent

    def finish(self) -> tuple[Pipe, ...]:
        """Return the pipes for the record, in the order of their numbers."""
        pipes = []
        for key, number in self._numbers.items():
            writers, readers = self._ends[number]
            fed = {} if number in self._spent else readers
            is_fifo = not isinstance(key, bytes)
            pipes.append(Pipe(_ids(writers, fed), _ids(readers, writers), named=is_fifo))
        return tuple(pipes)


def _ids(holders: dict[LiveProcess, None], other_end: dict[LiveProcess, None]) -> tuple[int, ...]:
    """Return the ids of one end's holders.

    An end that no program was started with stayed with the parent, as in `x=$(date)`.
    """
    if holders or not other_end:
        return tuple(sorted(process.id for process in holders))
    parent = min(other_end, key=lambda process: process.id).parent
    return (parent.id,) if parent else ()
