"""What one call is made to do instead."""

import errno
import struct
from collections.abc import Callable, Sequence

from scicase.trace.linux import ptrace
from scicase.trace.linux.tasks import Task
from scicase.trace.redirect.arena import Arena

_RED_ZONE = 128  # Below the stack pointer, and yet in use.


class Detour:
    """Changed arguments are put back after the call: programs rely on their registers."""

    def __init__(
        self,
        task: Task,
        args: Sequence[int],
        word_size: int,
        arena: Arena | None,
        via_unotify: bool,
    ):
        self.task = task
        self.args = args
        self.word_size = word_size
        self.changed: dict[int, int] = {}
        self.answer: int | None = None  # In place of making the call.
        self.afterwards: Callable[[], None] | None = None  # If the call succeeds.
        self.via_unotify = via_unotify
        self.opened: int | None = None  # For the task, which only a notice can hand over.
        self._arena = arena
        self._spans: list[tuple[int, int]] = []
        self._below = 0

    @property
    def is_needed(self) -> bool:
        return bool(self.changed or self.afterwards) or (self.answer, self.opened) != (None, None)

    def fail(self, code: int) -> None:
        self.answer = -code

    def give(self, address: int, data: bytes, result: int) -> None:
        """Answer the call with bytes in one of its buffers."""
        try:
            if data:
                self.task.write(address, data)
        except (OSError, OverflowError):
            self.fail(errno.EFAULT)
        else:
            self.answer = result

    def put(self, data: bytes) -> int:
        """Return where in the task's memory the bytes are, until the call has ended."""
        if self.via_unotify:
            return 0  # It will be diverted, and come again.
        size = len(data) + 16 & ~7
        if self._arena and (span := self._arena.take(size)):
            self._spans.append(span)
            address = span[0]
        else:
            self._below = (self._below or ptrace.stack_of(self.task.tid)[0] - _RED_ZONE) - size
            address = self._below
        self.task.write(address, data + b"\0")
        return address

    def words(self, address: int, count: int) -> list[int]:
        size = count * self.word_size
        return list(
            struct.unpack(self._layout(count), self.task.read(address, size).ljust(size, b"\0"))
        )

    def put_words(self, words: Sequence[int]) -> int:
        return self.put(struct.pack(self._layout(len(words)), *words))

    def release(self) -> None:
        while self._arena and self._spans:
            self._arena.give_back(self._spans.pop())

    def _layout(self, count: int) -> str:
        return f"{count}{'Q' if self.word_size == 8 else 'I'}"
