"""Who held which end of each pipe."""

from collections.abc import Hashable

from scicase.record import Pipe
from scicase.trace.tasks import LiveProcess


class Pipes:
    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._ends: list[tuple[dict[LiveProcess, None], dict[LiveProcess, None]]] = []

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

    def finish(self) -> tuple[Pipe, ...]:
        return tuple(Pipe(_ids(w, other_end=r), _ids(r, other_end=w)) for w, r in self._ends)


def _ids(holders: dict[LiveProcess, None], other_end: dict[LiveProcess, None]) -> tuple[int, ...]:
    """An end that no program was started with stayed with the parent, as in `x=$(date)`."""
    if holders or not other_end:
        return tuple(sorted(process.id for process in holders))
    parent = min(other_end, key=lambda process: process.id).parent
    return (parent.id,) if parent else ()
