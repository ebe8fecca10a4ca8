"""Git's index, as far as it records the status of files. gitformat-index(5) describes it.

Git takes a file for unchanged, without reading it, if its inode number, times and size are those
in the index. A copy has another inode number and ctime, so there git reads every tracked file.
"""

import os
import re
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

_SIGNATURE = b"DIRC"
_HEADER = struct.Struct(">4xII")  # The version, and the number of entries.
# ctime and mtime in two parts each, dev, ino, mode, uid, gid and size.
_STATUS = struct.Struct(">10I")
_FLAGS = struct.Struct(">H")
_EXTENDED, _PREFIX_COMPRESSED = 0x4000, 4
_LOW = 0xFFFFFFFF
_SECOND = 1_000_000_000


INDEX_NAME = re.compile(rb"/(index|sharedindex\.[0-9a-f]+)$")
"""What an index is called. The repository's folder may have any name."""


class _Tracked(NamedTuple):
    offset: int
    name: bytes  # From the top of the work tree.
    mtime_ns: int
    size: int


class GitIndex:
    """Raises ValueError for a file that is no index of version 2, 3 or 4."""

    def __init__(self, file: BinaryIO) -> None:
        if file.read(len(_SIGNATURE)) != _SIGNATURE:
            raise ValueError("it is no index")
        import hashlib  # It loads OpenSSL, which a run without git need not wait for.

        data = _SIGNATURE + file.read()
        self._data = bytearray(data)
        is_sha256 = hashlib.sha256(data[:-32]).digest() == data[-32:]
        self._hash = hashlib.sha256 if is_sha256 else hashlib.sha1
        self._tracked: dict[tuple[bytes, int, int], list[_Tracked]] = {}
        try:
            for tracked in _entries(data, self._hash().digest_size):
                key = os.path.basename(tracked.name), tracked.size, tracked.mtime_ns
                self._tracked.setdefault(key, []).append(tracked)
        except (struct.error, IndexError) as error:
            raise ValueError("it is cut short") from error

    def _matching(self, path: bytes, size: int, mtime_ns: int) -> Iterator[_Tracked]:
        """The work tree's top is not in the index, so a file is known by its name's end."""
        for tracked in self._tracked.get((os.path.basename(path), size & _LOW, mtime_ns), ()):
            if path.endswith(b"/" + tracked.name):
                yield tracked
        # A split index leaves out the names that its shared part has.
        yield from self._tracked.get((b"", size & _LOW, mtime_ns), ())

    def has_unchanged(self, path: bytes, size: int, mtime_ns: int) -> bool:
        """Whether it tracks that file, with that size and time."""
        return any(self._matching(path, size, mtime_ns))

    def adopt_copy(self, path: bytes, status: os.stat_result, uid: int, gid: int) -> None:
        """Have git take this copy for the unchanged file, if it has that file's size and time."""
        for tracked in self._matching(path, status.st_size, status.st_mtime_ns):
            _, _, mtime, nanoseconds, _, _, mode, _, _, size = _STATUS.unpack_from(
                self._data, tracked.offset
            )
            ctime = divmod(status.st_ctime_ns, _SECOND)
            fields = *ctime, mtime, nanoseconds, status.st_dev, status.st_ino, mode, uid, gid, size
            _STATUS.pack_into(self._data, tracked.offset, *(field & _LOW for field in fields))

    def as_bytes(self, is_shared: bool) -> bytes:
        if is_shared:
            return bytes(self._data)  # Git knows it by its old checksum, and does not verify that.
        body = bytes(self._data[: -self._hash().digest_size])
        return body + self._hash(body).digest()


def _entries(data: bytes, digest_size: int) -> Iterator[_Tracked]:
    version, count = _HEADER.unpack_from(data)
    if version not in (2, 3, 4):
        raise ValueError("it is of an unknown version")
    offset, name = _HEADER.size, b""
    for _ in range(count):
        _, _, mtime, nanoseconds, *_, size = _STATUS.unpack_from(data, offset)
        position = offset + _STATUS.size + digest_size
        (flags,) = _FLAGS.unpack_from(data, position)
        position += 2 * _FLAGS.size if flags & _EXTENDED else _FLAGS.size
        shared = b""
        if version == _PREFIX_COMPRESSED:
            dropped, position = _variable_number(data, position)
            shared = name[: len(name) - dropped]
        end = data.index(b"\0", position)
        name = shared + data[position:end]
        yield _Tracked(offset, name, mtime * _SECOND + nanoseconds, size)
        if version == _PREFIX_COMPRESSED:
            offset = end + 1
        else:
            offset += (end - offset + 8) // 8 * 8  # One to eight zeros pad it.


def _variable_number(data: bytes, position: int) -> tuple[int, int]:
    """A number in groups of seven bits, and the position after it."""
    number = data[position] & 0x7F
    while data[position] & 0x80:
        position += 1
        number = (number + 1) << 7 | data[position] & 0x7F
        if number > len(data):
            raise ValueError("it drops more of a name than there is")
    return number, position + 1
