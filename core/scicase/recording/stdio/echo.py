"""An experiment's output, on its way to whoever started it."""

import errno
import fcntl
import os
import stat
from collections.abc import Callable
from typing import NamedTuple

from scicase.control import Control
from scicase.errors import PlatformError
from scicase.full_write import write_all

_BLOCK = 1 << 20


class _Extent(NamedTuple):
    """Where a part of a stream went in our own file."""

    offset: int
    position: int
    length: int


class Echo:
    """Passes output to the Control's listener and, with `prints`, to this process's own streams."""

    def __init__(self, control: Control, prints: bool) -> None:
        self._control = control
        self._open = {1, 2} if prints else set()
        self._sent = {1: 0, 2: 0}
        self._extents: dict[int, list[_Extent]] = {s: [] for s in self._open if is_file(s)}

    def pass_on(self, stream: int, data: bytes) -> bool:
        """Pass on some output. Return False if our own stream has just turned out to be closed.

        Raise PlatformError, once, if it is there but cannot be written.
        """
        if on_output := self._control.on_output:
            on_output(stream, data)
        if stream not in self._open:
            return True
        try:
            self._write(stream, data)
        except OSError as error:
            self._open.remove(stream)
            has_hung_up = error.errno == errno.EIO and stream not in self._extents
            if isinstance(error, ConnectionError) or error.errno == errno.EBADF or has_hung_up:
                return False
            raise _cannot_write(stream, error) from None
        return True

    def correct(self, stream: int, size: int, read: Callable[[int, int], bytes]) -> bool:
        """Replace what was passed on with the stream's final bytes. False if that cannot be done.

        `read` takes an offset and a count.
        """
        if stream not in self._open:
            return True
        sent, extents = self._sent[stream], self._extents.get(stream, [])
        if sum(extent.length for extent in extents) != sent:
            return False
        try:
            if extents and not _overwrite(stream, extents, size, read):
                return False
            for offset in range(sent, size, _BLOCK):
                self._write(stream, read(offset, _BLOCK))
        except OSError as error:
            raise _cannot_write(stream, error) from None
        return True

    def _write(self, stream: int, data: bytes) -> None:
        offset = self._sent[stream]
        self._sent[stream] += len(data)
        if stream not in self._extents:
            write_all(stream, data)
            return
        position = next_position(stream)
        write_all(stream, data)
        if os.lseek(stream, 0, os.SEEK_CUR) != position + len(data):
            return  # Another job wrote at the same moment, so its place is unknown.
        extents = self._extents[stream]
        last = extents[-1] if extents else None
        if last and (last.offset + last.length, last.position + last.length) == (offset, position):
            extents[-1] = last._replace(length=last.length + len(data))
        else:
            extents.append(_Extent(offset, position, len(data)))


def is_file(descriptor: int) -> bool:
    """Whether a descriptor is open on a regular file, for writing."""
    try:
        writes = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE != os.O_RDONLY
        return writes and stat.S_ISREG(os.fstat(descriptor).st_mode)
    except OSError:
        return False


def next_position(descriptor: int) -> int:
    """Return where in its file the next write will go."""
    if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_APPEND:
        return os.fstat(descriptor).st_size
    return os.lseek(descriptor, 0, os.SEEK_CUR)


def _overwrite(
    stream: int, extents: list[_Extent], size: int, read: Callable[[int, int], bytes]
) -> bool:
    """Fill the extents anew. False if the stream has shrunk, and others' bytes lie behind it."""
    try:
        descriptor = os.open(f"/proc/self/fd/{stream}", os.O_WRONLY)  # Ours may only append.
    except PermissionError:
        return False
    with open(descriptor, "wb") as file:
        for offset, position, length in extents:
            file.seek(position)
            for start in range(0, length, _BLOCK):
                file.write(read(offset + start, min(length - start, _BLOCK)))
    offset, position, length = extents[-1]
    if size >= offset + length:
        return True
    if size < offset or os.fstat(stream).st_size != position + length:
        return False
    os.ftruncate(stream, position + size - offset)
    os.lseek(stream, 0, os.SEEK_END)
    return True


def _cannot_write(stream: int, error: OSError) -> PlatformError:
    name = "output" if stream == 1 else "error"
    return PlatformError(
        f"Cannot write the run's standard {name}: {error.strerror}.",
        "Make room, or redirect it elsewhere.",
    )
