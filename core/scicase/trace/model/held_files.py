"""Files that a process of the run can still write to, which it may do through a mapping."""

import contextlib
import os
from collections.abc import Collection, Iterable, Iterator

from blake3 import blake3

from scicase.trace.linux import disk, mappings

_SMALL = 256 * 1024  # Up to here, hashing is quicker than looking for mappings.
_BLOCK = 1 << 20


def is_held(path: bytes, writers: Collection[int]) -> bool:
    """Whether a descriptor or a mapping can still write the file, since `close` is never traced.

    `writers` are the pids of the live processes that have had it open.
    """
    with contextlib.suppress(OSError), _opened(path) as descriptor:
        held = mappings.has_writers(descriptor)
        if held is False and writers and mappings.hides_mappings(descriptor):
            return mappings.is_mapped(descriptor, writers)
        if held is not None:
            return held
    return bool(writers)


def may_change_unseen(path: bytes, pids: Iterable[int]) -> bool:
    """Whether a held file must be watched by its bytes, and not only by its times."""
    with contextlib.suppress(OSError), _opened(path) as descriptor:
        return (
            os.fstat(descriptor).st_size <= _SMALL
            or mappings.is_in_memory(descriptor)
            or mappings.is_mapped(descriptor, pids)
        )
    return False


def fingerprint(path: bytes) -> bytes | None:
    """Return a digest of the file's present bytes, or None if they cannot be read."""
    with contextlib.suppress(OSError), _opened(path) as descriptor:
        hasher, left = blake3(), os.fstat(descriptor).st_size
        while left > 0 and (block := os.read(descriptor, min(left, _BLOCK))):
            hasher.update(block)
            left -= len(block)
        return hasher.digest()
    return None


@contextlib.contextmanager
def _opened(path: bytes) -> Iterator[int]:
    descriptor = os.open(disk.real(path), os.O_RDONLY | os.O_NONBLOCK)
    try:
        yield descriptor
    finally:
        os.close(descriptor)
