"""The file that a command prints to when its output is redirected to one.

The command can seek in it, map it and ask for its size, as with the user's file. It is a private
one all the same, because the user's may be shared with the other stream or with other jobs, and the
record must hold this stream alone. The tracer passes on what is added while the run goes on. What
the command went back to change is found at the end.
"""

import os
from collections.abc import Iterator

from blake3 import blake3

from scicase.record import Descriptor
from scicase.store.writer import Blob, Writer

_BLOCK = 1 << 20


class StandIn:
    """A nameless file. What the user's file held before the run is a hole in it."""

    def __init__(self, scratch: str, descriptor: Descriptor) -> None:
        folder = os.path.join(scratch, "redirected")
        os.makedirs(folder, exist_ok=True)
        path = os.path.join(folder, str(descriptor.number))
        self._ours = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o600)
        self.theirs = os.open(path, descriptor.flags & (os.O_ACCMODE | os.O_APPEND))
        os.unlink(path)
        os.ftruncate(self._ours, descriptor.size)
        os.lseek(self.theirs, descriptor.offset, os.SEEK_SET)
        self._start = descriptor.size
        self._passed_on = blake3()

    def note(self, data: bytes) -> None:
        """Note bytes that the tracer has passed on."""
        self._passed_on.update(data)

    def store(self, writer: Writer) -> Blob:
        """Put the stream in the store, as it is in the end."""
        hole = os.pread(self._ours, min(self._start, _BLOCK), 0)
        if os.fstat(self._ours).st_size < self._start or hole.strip(b"\0"):
            self._start = 0  # The command began the file anew, as `> /dev/stdout` does.
        if self._start:
            return writer.put_stream(self._blocks())
        return writer.put_file(self._ours)[-1]

    def was_rewritten(self, stored: Blob) -> bool:
        """Whether the stream ended up unlike what had been passed on."""
        return stored.digest != self._passed_on.hexdigest()

    def read(self, offset: int, count: int) -> bytes:
        """Return part of the stream."""
        return os.pread(self._ours, count, self._start + offset)

    def close(self) -> None:
        """Close the file, which frees its space."""
        os.close(self._ours)

    def _blocks(self) -> Iterator[bytes]:
        offset = 0
        while block := self.read(offset, _BLOCK):
            offset += len(block)
            yield block
