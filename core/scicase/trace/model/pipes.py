"""Who held which end of each pipe."""

import os
import select
from collections.abc import Hashable

from scicase.record import Pipe
from scicase.trace.linux.tasks import LiveProcess


class Pipes:
    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._ends: list[tuple[dict[LiveProcess, None], dict[LiveProcess, None]]] = []
        self._spent: set[int] = set()

    def hold(self, process: LiveProcess, key: Hashable, writes: bool, reads: bool) -> int:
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
        """make gives its parallel jobs an input that is closed and empty, and so is no edge."""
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
        return tuple(
            Pipe(
                _ids(writers, {} if number in self._spent else readers),
                _ids(readers, writers),
                named=not isinstance(key, bytes),
            )
            for (key, number), (writers, readers) in zip(
                self._numbers.items(), self._ends, strict=True
            )
        )


def _ids(holders: dict[LiveProcess, None], other_end: dict[LiveProcess, None]) -> tuple[int, ...]:
    """An end that no program was started with stayed with the parent, as in `x=$(date)`."""
    if holders or not other_end:
        return tuple(sorted(process.id for process in holders))
    parent = min(other_end, key=lambda process: process.id).parent
    return (parent.id,) if parent else ()
