"""Cuts a file into content-defined chunks and holes. These sizes are part of the format."""

import errno
import os
from collections.abc import Callable, Iterator
from functools import cache
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from pyfastcdc import FastCDC

_MIN_CHUNK, _AVERAGE_CHUNK, _MAX_CHUNK = 16 << 10, 64 << 10, 256 << 10
_READ_SIZE = 4 << 20

Piece: TypeAlias = bytes | memoryview | int
"""Bytes, or the length of a hole."""


@cache
def load_cutter() -> "FastCDC":
    from pyfastcdc import FastCDC

    return FastCDC(_AVERAGE_CHUNK, min_size=_MIN_CHUNK, max_size=_MAX_CHUNK)


def cut_bytes(data: bytes) -> Iterator[Piece]:
    return _cut(lambda count, offset: data[offset : offset + count], 0, len(data))


def cut_file(descriptor: int, status: os.stat_result) -> Iterator[Piece]:
    """By reading, not mapping: a file that shrinks meanwhile must not raise SIGBUS."""
    position = 0
    for start, end in _extents(descriptor, status):
        if start > position:
            yield start - position
        yield from _cut(lambda count, offset: os.pread(descriptor, count, offset), start, end)
        position = end
    if position < status.st_size:
        yield status.st_size - position


def _extents(descriptor: int, status: os.stat_result) -> Iterator[tuple[int, int]]:
    size, end = status.st_size, 0
    while end < size:
        if status.st_blocks * 512 >= size:
            start, end = 0, size
        else:
            try:
                start = os.lseek(descriptor, end, os.SEEK_DATA)
                end = os.lseek(descriptor, start, os.SEEK_HOLE)
            except OSError as error:
                if error.errno == errno.ENXIO:
                    return
                start, end = end, size
        yield min(start, size), min(end, size)


def _cut(read: Callable[[int, int], bytes], position: int, end: int) -> Iterator[Piece]:
    if end - position <= _MIN_CHUNK:
        if data := read(end - position, position):
            yield data
        return
    cutter = load_cutter()
    while position < end and (data := read(min(_READ_SIZE, end - position), position)):
        chunks = list(cutter.cut_buf(data))
        if position + len(data) < end and len(chunks) > 1:
            chunks.pop()  # The buffer's end cut it short, so it is read again.
        for chunk in chunks:
            position += chunk.length
            yield chunk.data
