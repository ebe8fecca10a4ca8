"""What one call is made to do instead."""

import errno
import struct
from collections.abc import Callable, Sequence

from scicase.trace.linux import ptrace
from scicase.trace.linux.tasks import Task
from scicase.trace.redirect.arena import Arena

_RED_ZONE = 128  # Below the stack pointer, and yet in use.


class Detour:
    """Collects the changes to one call: other arguments, an answer, or work for afterwards.

    Changed arguments are put back after the call, since programs rely on their registers.
    """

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
        self.opened: int | None = None  # A descriptor for the task. Only unotify can pass one.
        self._arena = arena
        self._spans: list[tuple[int, int]] = []
        self._below = 0

    @property
    def is_needed(self) -> bool:
        """Whether anything differs from letting the call run as it is."""
        is_answered = self.answer is not None or self.opened is not None
        return is_answered or bool(self.changed or self.afterwards)

    def fail(self, code: int) -> None:
        """Answer the call with this error number."""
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
        """Copy bytes and a null into the task's memory, until the call ends.

        Return their address.
        """
        if self.via_unotify:
            return 0  # It will be diverted, and come again.
        size = (len(data) + 16) & ~7
        if self._arena and (span := self._arena.take(size)):
            self._spans.append(span)
            address = span[0]
        else:
            self._below = (self._below or ptrace.stack_of(self.task.tid)[0] - _RED_ZONE) - size
            address = self._below
        self.task.write(address, data + b"\0")
        return address

    def words(self, address: int, count: int) -> list[int]:
        """Read an array of words from the task's memory. What is unreadable counts as zero."""
        size = count * self.word_size
        return list(
            struct.unpack(self._layout(count), self.task.read(address, size).ljust(size, b"\0"))
        )

    def put_words(self, words: Sequence[int]) -> int:
        """Like `put`, for an array of words."""
        return self.put(struct.pack(self._layout(len(words)), *words))

    def release(self) -> None:
        """Free the memory that `put` took."""
        while self._arena and self._spans:
            self._arena.give_back(self._spans.pop())

    def _layout(self, count: int) -> str:
        return f"{count}{'Q' if self.word_size == 8 else 'I'}"
