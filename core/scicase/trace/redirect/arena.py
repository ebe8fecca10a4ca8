"""Room in a process's memory for rewritten arguments.

Below a thread's stack pointer there may be little, as in Go. So at each exec the start of the main
stack is moved down, which leaves a gap that all threads and forks have at the same address.
"""

from array import array

from scicase.trace.linux import ptrace
from scicase.trace.linux.tasks import Task

_SIZE = 64 << 10
_BARE_START = 1024  # Enough for one with neither arguments nor variables.
_AT_EXECFN = 31


class Arena:
    """Allocates spans of the gap.

    Forks share their parent's arena, since after a vfork they share the memory too.
    """

    def __init__(self, start: int, end: int) -> None:
        self._start, self._end = start, end
        self._taken: list[tuple[int, int]] = []

    def take(self, size: int) -> tuple[int, int] | None:
        """Reserve the first free span of this size.

        Return its start and end, or None if none fits.
        """
        start, place = self._start, len(self._taken)
        for index, (other_start, other_end) in enumerate(self._taken):
            if start + size <= other_start:
                place = index
                break
            start = other_end
        if start + size > self._end:
            return None
        self._taken.insert(place, (start, start + size))
        return start, start + size

    def give_back(self, span: tuple[int, int]) -> None:
        """Free a span that `take` returned."""
        self._taken.remove(span)


def make_arena(task: Task, called_as: bytes) -> Arena:
    """Just after an exec, move the start of the stack down and return the gap.

    AT_EXECFN is set to `called_as` on the way, so that the program does not see its real path.
    """
    top, word_size = ptrace.stack_of(task.tid)
    kind = "Q" if word_size == 8 else "I"
    count, first, second = array(kind, task.read(top, 3 * word_size))
    # The count, the arguments, the variables and the auxiliary vector all lie before the strings.
    length = (first or second or top + _BARE_START) - top
    words = array(kind, task.read(top, length - length % word_size))
    at = words.index(0, count + 2) + 1
    while words[at]:
        if words[at] == _AT_EXECFN:
            words[at + 1] = top - len(called_as) - 1
        at += 2
    start = words[: at + 2].tobytes()
    bottom = (top - _SIZE - len(start)) & ~15
    task.write(top - len(called_as) - 1, called_as + b"\0")
    task.write(bottom, start)
    ptrace.move_stack(task.tid, bottom)
    return Arena(top - _SIZE, top - len(called_as) - 1)
