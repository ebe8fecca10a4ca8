"""Tells whether a file's bytes can change through a shared mapping while its times stay the same.

On a disk, the first write to a clean page sets the times, and further writes do not until the page
has been written back. A file system in memory never writes back, and may never set them.
"""

import errno
import fcntl
import os
import signal
import time
from collections.abc import Iterable

from scicase import libc

_IN_MEMORY = (0x01021994, 0x858458F6, 0x958458F6)  # tmpfs, ramfs and hugetlbfs.
_OVERLAY = 0x794C7630
_WRITTEN_BACK_NS = 3600 * 10**9  # The kernel's default is half a minute.


def has_writers(descriptor: int) -> bool | None:
    """Whether any descriptor or mapping can write the file; None if there is no telling.

    The kernel refuses a read lease in exactly this case.
    """
    try:
        # Whoever opens the file during the lease has us signalled, and SIGIO would be fatal.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except OSError as error:
        return True if error.errno == errno.EAGAIN else None
    return False


def hides_mappings(descriptor: int) -> bool:
    """Whether `has_writers` overlooks mappings: on an overlay, they hold the file beneath it."""
    return libc.file_system_type(descriptor) == _OVERLAY


def is_in_memory(descriptor: int) -> bool:
    """Whether the file lies on a file system that is never written back."""
    return libc.file_system_type(descriptor) in _IN_MEMORY


def will_show_writes(descriptor: int, status: os.stat_result) -> bool:
    """Make sure that any write from now on changes the file's times, or else return False."""
    if is_in_memory(descriptor):
        return False
    if time.time_ns() - status.st_ctime_ns > _WRITTEN_BACK_NS:
        return True
    is_held = has_writers(descriptor)
    if is_held is None or (not is_held and hides_mappings(descriptor)):
        try:
            os.fdatasync(descriptor)
        except OSError as error:
            return error.errno in (errno.EINVAL, errno.EROFS)  # Nothing there can be written.
    return not is_held


def is_mapped(descriptor: int, pids: Iterable[int]) -> bool:
    """Whether one of these processes has, or may have, a shared mapping of the file."""
    inode = b"%d" % os.fstat(descriptor).st_ino
    path = os.readlink(b"/proc/self/fd/%d" % descriptor)
    for pid in pids:
        try:
            with open(b"/proc/%d/maps" % pid, "rb") as table:
                shared = [line.split(None, 5) for line in table if b"s " in line]
        except PermissionError:
            return True
        except OSError:
            continue
        for _, rights, _, _, number, *name in shared:
            if rights.endswith(b"s") and (number == inode or name == [path + b"\n"]):
                return True
    return False
