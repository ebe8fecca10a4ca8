"""A blob as a file to seek in, of which only what is read is unpacked."""

import io
from typing import IO, TYPE_CHECKING

from scicase.record import Slice
from scicase.store.reader import Reader

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_BLOCK = 1 << 16


class _Blob(io.RawIOBase):
    def __init__(self, reader: Reader, digest: str, size: int) -> None:
        self._reader, self._digest, self._size = reader, digest, size
        self._position = 0
        self._blocks: dict[int, bytes] = {}  # ELF headers are read by jumping to and fro.

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        origin = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._size}[whence]
        self._position = max(origin + offset, 0)
        return self._position

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view, at = memoryview(buffer), self._position
        if len(view) > _BLOCK:
            data = self._slice(at, len(view))
        else:
            if (start := at - at % _BLOCK) not in self._blocks:
                self._blocks[start] = self._slice(start, _BLOCK)
            data = self._blocks[start][at - start : at - start + len(view)]
        view[: len(data)] = data
        self._position += len(data)
        return len(data)

    def _slice(self, start: int, length: int) -> bytes:
        slices = [Slice(self._digest, start, start + length)] if start < self._size else []
        return b"".join(self._reader.splice(slices))


def opened(reader: Reader, digest: str, size: int) -> IO[bytes]:
    return io.BufferedReader(_Blob(reader, digest, size))
