"""Gets bytes into the store before they change, holding up the experiment as little as can be."""

import os
from collections.abc import Callable
from itertools import count

from scicase.filestate import Signature, signature, size_of
from scicase.trace.channel import Channel
from scicase.trace.linux import disk
from scicase.trace.linux.disk import lstat_or_none
from scicase.trace.protocol import StoreFile

_INLINE_LIMIT = 256 * 1024  # Below this, sending the bytes is quicker than waiting for the caller.


class Snapshot:
    """Bytes that one or more versions share.

    It is `safe` once the file may change without loss. Its `prefixes` are the earlier snapshots
    that it starts with, each with its size.
    """

    __slots__ = ("id", "prefixes", "safe", "signature")

    def __init__(self, number: int, state: Signature, prefixes: list[tuple[int, int]]) -> None:
        self.id = number
        self.signature = state
        self.prefixes = prefixes
        self.safe = False


class Snapshots:
    """Numbers snapshots, and asks the caller to store them."""

    def __init__(self, channel: Channel, wait_until_stored: Callable[[], object]) -> None:
        self._channel = channel
        self._wait_until_stored = wait_until_stored
        self._numbers = count()

    def new(self, state: Signature, prefixes: list[tuple[int, int]]) -> Snapshot:
        """Make a snapshot of the bytes that a file has while its signature is `state`."""
        return Snapshot(next(self._numbers), state, prefixes)

    def store_soon(self, snapshot: Snapshot, path: bytes) -> None:
        """Have a snapshot stored in the background."""
        if not snapshot.safe:
            self._channel.post(_request(snapshot, path))

    def store_now(self, snapshot: Snapshot, path: bytes) -> None:
        """Make a snapshot safe before returning: send its bytes, or wait until they are stored."""
        if snapshot.safe:
            return
        snapshot.safe = True
        data = _read_small(path, snapshot.signature)
        self._channel.send(_request(snapshot, path)._replace(urgent=data is None, data=data))
        if data is None:
            self._wait_until_stored()

    def digest_part(self, path: bytes, status: os.stat_result, start: int) -> int | None:
        """Have the digest taken of a file's bytes from `start` on, if they are few."""
        data = _read_small(path, signature(status), start) if start < status.st_size else None
        if data is None:
            return None
        snapshot = self.new(signature(status), [])
        self._channel.post(_request(snapshot, path)._replace(data=data, is_part=True))
        return snapshot.id

    def follow(self, snapshot: Snapshot, path: bytes) -> None:
        """Tell the caller that a snapshot's file now has another name or other times."""
        if status := lstat_or_none(path):
            snapshot.signature = signature(status)
            self.store_soon(snapshot, path)


def _request(snapshot: Snapshot, path: bytes) -> StoreFile:
    return StoreFile(snapshot.id, path, snapshot.signature, tuple(snapshot.prefixes))


def _read_small(path: bytes, expected: Signature, start: int = 0) -> bytes | None:
    size = size_of(expected) - start
    if size > _INLINE_LIMIT:
        return None
    try:
        with open(disk.real(path), "rb", buffering=0) as file:
            data = os.pread(file.fileno(), size, start)
            return data if signature(os.fstat(file.fileno())) == expected else None
    except OSError:
        return None
