"""Ties: what processes have to do with each other beyond files and pipes.

Whether that rules reuse out depends on the step. A driver and its workers may share what they like,
and the step around them is still whole. So each process only records its `Tie`s, with one group
number for all that met, and provenance/ties.py judges them for a given step. A process that meets
something from outside the run is entangled, since no step can hold both sides.

This file has what a process learns of other processes. See also ipc_objects.py and locks.py.
"""

from collections.abc import Mapping
from itertools import count

from scicase.record import Tie, TieKind
from scicase.trace.linux.tasks import LiveProcess, Task

_WATCHES = "looks at other processes"
_TABLES = {b"locks": "looks at others' locks", b"sysvipc": "looks at others' System V objects"}
_groups = count(1)


def new_group() -> int:
    """Return a number for the ties of those that share one thing."""
    return next(_groups)


def tie(process: LiveProcess, kind: TieKind, group: int, name: bytes = b"") -> None:
    """Record a tie of the program that the process runs now."""
    process.ties[Tie(kind, group, len(process.execs), name)] = None


class Watching:
    """Ties a process to those that it looks at or signals.

    The other side must run too: a reused step ends at once, and would not be found.
    """

    def __init__(self, tasks: Mapping[int, Task]) -> None:
        self._tasks = tasks
        self._parents: dict[int, LiveProcess | None] = {}  # By pid, also of those that have ended.
        self._met: set[tuple[int, int, int, int]] = set()

    def process_started(self, process: LiveProcess) -> None:
        """Remember whose child a pid is."""
        self._parents[process.pid] = process.parent

    def is_below(self, process: LiveProcess, pid: int) -> bool:
        """Whether a pid is, or was, that of one of the process's descendants."""
        parent = self._parents.get(pid)
        return parent is not None and process in (parent, *parent.ancestors())

    def looked_in_proc(self, process: LiveProcess, name: bytes) -> None:
        """Handle a path that leads through /proc/NAME."""
        if name.isdigit():
            self.looked_at(process, int(name))
        elif name in _TABLES:
            process.entangled = _TABLES[name]

    def listed_proc(self, process: LiveProcess) -> None:
        """Handle a listing of /proc, which shows every process."""
        process.entangled = _WATCHES
        for tid in self._tasks:
            self.looked_at(process, tid)

    def looked_at(self, process: LiveProcess, pid: int) -> None:
        """Handle a call that names a process or a thread."""
        task = self._tasks.get(pid)
        if task is None:
            if not self.is_below(process, pid):
                process.entangled = _WATCHES
            return
        other = task.process
        meeting = (process.id, len(process.execs), other.id, len(other.execs))
        if other is not process and meeting not in self._met:
            self._met.add(meeting)
            group = new_group()
            tie(process, "watcher", group)
            tie(other, "watched", group)
