"""Reads a file's metadata into the record's terms."""

import os
import stat
from typing import TypeAlias

from scicase.record import Entry

Signature: TypeAlias = tuple[int, int, int, int, int]
"""Device, inode, size, mtime and ctime: while these stay the same, so do the bytes."""


def signature(status: os.stat_result) -> Signature:
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def lstat_or_none(path: bytes) -> os.stat_result | None:
    try:
        return os.lstat(path)
    except OSError:
        return None


def describe(
    path: bytes,
    status: os.stat_result,
    target: bytes = b"",
    inode: int = 0,
    denied: int = 0,
    mount: bool = False,
) -> Entry:
    mode = status.st_mode
    regular = stat.S_ISREG(mode)
    size = status.st_size if regular else 0
    links = status.st_nlink if regular else 1
    sparse = status.st_blocks * 512 < size
    times = status.st_mtime_ns, status.st_atime_ns
    return Entry(path, mode, size, *times, target, inode, links, denied, sparse, mount)


def is_within(path: bytes, folder: bytes) -> bool:
    """Whether `path` is `folder` or lies below it."""
    return path == folder or path.startswith(folder.rstrip(b"/") + b"/")
