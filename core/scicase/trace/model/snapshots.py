"""Gets bytes into the store before they change, holding up the experiment as little as can be."""

import errno
import fcntl
import os
from collections.abc import Callable
from itertools import count

from scicase.filestate import Signature, signature
from scicase.trace.channel import Channel
from scicase.trace.linux import disk
from scicase.trace.linux.disk import lstat_or_none
from scicase.trace.protocol import StoreFile

_INLINE_LIMIT = 256 * 1024  # Below this, sending the bytes is quicker than waiting for the caller.


class Snapshot:
    """Bytes that one or more versions share."""

    __slots__ = ("id", "prefixes", "safe", "signature")

    def __init__(self, number: int, state: Signature, prefixes: list[tuple[int, int]]) -> None:
        self.id = number
        self.signature = state
        self.prefixes = prefixes
        self.safe = False


class Snapshots:
    def __init__(self, channel: Channel, wait_until_kept: Callable[[], object]) -> None:
        self._channel = channel
        self._wait_until_kept = wait_until_kept
        self._numbers = count()

    def new(self, state: Signature, prefixes: list[tuple[int, int]]) -> Snapshot:
        return Snapshot(next(self._numbers), state, prefixes)

    def keep_soon(self, content: Snapshot, path: bytes) -> None:
        if not content.safe:
            self._channel.post(_request(content, path))

    def keep_now(self, content: Snapshot, path: bytes) -> None:
        if content.safe:
            return
        content.safe = True
        data = _read_small(path, content.signature)
        self._channel.send(_request(content, path)._replace(urgent=data is None, data=data))
        if data is None:
            self._wait_until_kept()

    def keep_part(self, path: bytes, status: os.stat_result, start: int) -> int | None:
        """Have the digest taken of a file's bytes from `start` on, if they are few."""
        data = _read_small(path, signature(status), start) if start < status.st_size else None
        if data is None:
            return None
        content = self.new(signature(status), [])
        self._channel.post(_request(content, path)._replace(data=data, is_part=True))
        return content.id

    def follow(self, content: Snapshot, path: bytes) -> None:
        """The same bytes now have another name or other times."""
        if status := lstat_or_none(path):
            content.signature = signature(status)
            self.keep_soon(content, path)


def _request(content: Snapshot, path: bytes) -> StoreFile:
    return StoreFile(content.id, path, content.signature, tuple(content.prefixes))


def _read_small(path: bytes, expected: Signature, start: int = 0) -> bytes | None:
    size = expected[2] - start
    if size > _INLINE_LIMIT:
        return None
    try:
        with open(disk.real(path), "rb", buffering=0) as file:
            data = os.pread(file.fileno(), size, start)
            return data if signature(os.fstat(file.fileno())) == expected else None
    except OSError:
        return None


def is_open_for_writing(path: bytes) -> bool | None:
    """Whether any descriptor or mapping can still write the file; None if there is no telling.

    `close` is never traced, but the kernel refuses a read lease in exactly this case.
    """
    try:
        descriptor = os.open(disk.real(path), os.O_RDONLY | os.O_NONBLOCK)
    except OSError:
        return None
    try:
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return True if error.errno == errno.EAGAIN else None
    finally:
        os.close(descriptor)
    return False
