"""Reads a file's metadata into the record's terms, with helpers for paths and file times."""

import os
import re
import stat
import zlib
from collections.abc import Callable
from typing import TypeAlias

from scicase.record import Entry

KERNEL_FOLDERS = (b"/proc", b"/sys", b"/dev")
_FINE_CLOCK_NS, _COARSE_CLOCK_NS = 20_000_000, 2_000_000_000

Signature: TypeAlias = tuple[int, int, int, int, int]
"""Device, inode, size, mtime and ctime: while these stay the same, so do the bytes.

It is a plain tuple, because several are made and one is pickled for each file of a run. The
functions after `signature` name its parts.
"""

Lstat: TypeAlias = Callable[[bytes], os.stat_result | None]


def signature(status: os.stat_result) -> Signature:
    """Return the signature of the file with this status."""
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def file_id(state: Signature) -> tuple[int, int]:
    """Return a signature's device and inode, which tell one file from another."""
    return state[0], state[1]


def size_of(state: Signature) -> int:
    """Return a signature's size in bytes."""
    return state[2]


def size_and_mtime(state: Signature) -> tuple[int, int]:
    """Return the parts of a signature that a write changes, and a chmod or a link does not."""
    return state[2], state[3]


def lstat_or_none(path: bytes) -> os.stat_result | None:
    """Return a path's status without following a last link, or None on any error."""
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
    """Build the record's entry for a file from its status."""
    mode = status.st_mode
    regular = stat.S_ISREG(mode)
    size = status.st_size if regular else 0
    links = status.st_nlink if regular else 1
    sparse = status.st_blocks * 512 < size
    times = status.st_mtime_ns, status.st_atime_ns
    return Entry(path, mode, size, *times, target, inode, links, denied, sparse, mount)


def make_special(path: bytes, mode: int, target: bytes, folder: int | None = None) -> None:
    """Make a link, folder, FIFO or socket.

    Only root may make a device, so that becomes a socket nobody listens on.
    """
    if stat.S_ISLNK(mode):
        os.symlink(target, path, dir_fd=folder)
        return
    if stat.S_ISDIR(mode):
        os.mkdir(path, dir_fd=folder)
    else:
        os.mknod(path, stat.S_IFIFO if stat.S_ISFIFO(mode) else stat.S_IFSOCK, dir_fd=folder)
    os.chmod(path, stat.S_IMODE(mode), dir_fd=folder)


def is_within(path: bytes, folder: bytes) -> bool:
    """Whether `path` is `folder` or lies below it."""
    return path == folder or path.startswith(folder.rstrip(b"/") + b"/")


def mount_points() -> set[bytes]:
    """Return the path of every mount that this process can see."""
    with open("/proc/self/mountinfo", "rb") as table:
        escaped = [line.split()[4] for line in table]
    return {re.sub(rb"\\([0-7]{3})", lambda m: bytes([int(m[1], 8)]), path) for path in escaped}


def name_mark(name: bytes) -> str:
    """Return a short checksum of a name.

    With it a container can tell whether a folder had the name, without holding the name itself.
    """
    return f"{zlib.crc32(name):08x}"


def split_marks(joined: str) -> set[str]:
    """Split the `name_mark`s that a container stores as one string."""
    return {joined[start : start + 8] for start in range(0, len(joined), 8)}


def clock_tick(time_ns: int) -> int:
    """Return how far a file's time may lag behind the clock, judging by its precision."""
    return _FINE_CLOCK_NS if time_ns % 1_000_000_000 else _COARSE_CLOCK_NS


def made_during(mtime_ns: int, start_ns: int, end_ns: int) -> bool:
    """Whether a file's time lies in this span, and so came from the clock and was not set."""
    tick = clock_tick(mtime_ns)
    return start_ns - tick <= mtime_ns <= end_ns + tick
