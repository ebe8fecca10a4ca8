"""The Linux calls that not every supported Python wraps. Each raises OSError on failure."""

import ctypes
import os
import re
import struct

_libc = ctypes.CDLL(None, use_errno=True)

PR_SET_PDEATHSIG = 1
PR_SET_DUMPABLE = 4
PR_SET_NO_NEW_PRIVS = 38

IN_ACCESS = 0x1
IN_MODIFY = 0x2
IN_OPEN = 0x20
IN_ONESHOT = 0x80000000

_CAPABILITY_VERSION_3 = 0x20080522
_SPLICE_F_NONBLOCK = 2
_MFD_CLOEXEC = 1
_MEMFD_CREATE = {"x86_64": 319, "aarch64": 279}
_PIDFD_OPEN, _PIDFD_GETFD = 434, 438  # The same on every architecture.
_INOTIFY_EVENT = struct.Struct("iIII")


def _call(name: str, *arguments: int | bytes | None) -> int:
    widened = (ctypes.c_long(a) if isinstance(a, int) else a for a in arguments)
    result: int = getattr(_libc, name)(*widened)
    if result == -1:
        code = ctypes.get_errno()
        raise OSError(code, os.strerror(code))
    return result


def kernel_release() -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", os.uname().release)[:2]))


def syscall(number: int, *arguments: int | bytes | None) -> int:
    return _call("syscall", number, *arguments)


def prctl(option: int, value: int) -> None:
    _call("prctl", option, value, 0, 0, 0)


def unshare(flags: int) -> None:
    _call("unshare", flags)


def mount(
    source: bytes | None, target: bytes, kind: bytes | None, flags: int, data: bytes | None = None
) -> None:
    _call("mount", source, target, kind, flags, data)


def unmount(target: bytes, flags: int) -> None:
    _call("umount2", target, flags)


def pivot_root(new_root: bytes, put_old: bytes) -> None:
    _call("pivot_root", new_root, put_old)


def drop_capabilities() -> None:
    _call("capset", struct.pack("Ii", _CAPABILITY_VERSION_3, 0), bytes(24))


def tee(source: int, target: int, count: int) -> int:
    return _call("tee", source, target, count, _SPLICE_F_NONBLOCK)


def file_system_type(descriptor: int) -> int:
    """The magic number of the file system that an open file lies on."""
    status = (ctypes.c_ulong * 32)()  # More than a struct statfs, which starts with that number.
    _call("fstatfs", descriptor, ctypes.addressof(status))
    return int(status[0]) & 0xFFFFFFFF


def memfd_create(name: str) -> int:
    """conda-forge builds Python for glibc 2.17, which lacks this call, so its `os` does too."""
    if hasattr(_libc, "memfd_create"):
        return _call("memfd_create", name.encode(), _MFD_CLOEXEC)
    return syscall(_MEMFD_CREATE[os.uname().machine], name.encode(), _MFD_CLOEXEC)


def copy_descriptor(pid: int, number: int) -> int:
    """Another process's descriptor, sharing its offset. Needs Linux 5.6."""
    handle = syscall(_PIDFD_OPEN, pid, 0)
    try:
        return syscall(_PIDFD_GETFD, handle, number, 0)
    finally:
        os.close(handle)


def signal_descriptor(number: int) -> int:
    """Readable while that signal is pending, which every thread must block."""
    return _call("signalfd", -1, (1 << number - 1).to_bytes(128, "little"), os.O_CLOEXEC)


def inotify_open() -> int:
    return _call("inotify_init1", os.O_CLOEXEC | os.O_NONBLOCK)


def inotify_watch(instance: int, path: bytes, mask: int) -> int:
    return _call("inotify_add_watch", instance, path, mask)


def inotify_events(instance: int) -> list[tuple[int, int]]:
    """The watch number and mask of every waiting event."""
    events: list[tuple[int, int]] = []
    while True:
        try:
            data = os.read(instance, 65536)
        except BlockingIOError:
            return events
        offset = 0
        while offset < len(data):
            watch, mask, _, name_length = _INOTIFY_EVENT.unpack_from(data, offset)
            events.append((watch, mask))
            offset += _INOTIFY_EVENT.size + name_length
