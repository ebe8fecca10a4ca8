"""The namespace back end: the tracer becomes the init of new namespaces in the private tree.

`enter` ends by clearing `sys.meta_path`, so nothing that the tracer runs afterwards may import.
"""

import contextlib
import errno
import fcntl
import os
import signal
import socket
import struct
import sys
from collections.abc import Callable, Iterable, Iterator

from scicase import libc
from scicase.filestate import KERNEL_FOLDERS, is_within, mount_points
from scicase.record import Launch
from scicase.trace.protocol import Failed, Mount, Sandbox
from scicase.trace.spawn import SetUpError

_NEW_MOUNT, _NEW_UTS, _NEW_IPC = 0x20000, 0x4000000, 0x8000000
_NEW_USER, _NEW_PID, _NEW_NET = 0x10000000, 0x20000000, 0x40000000
_RDONLY, _NOSUID, _NODEV, _NOEXEC, _REMOUNT = 1, 2, 4, 8, 32
_BIND, _RECURSIVE, _PRIVATE = 0x1000, 0x4000, 0x40000
_DETACH = 2
_SET_INTERFACE_FLAGS, _INTERFACE_UP = 0x8914, 1
_DEVICES = (b"null", b"zero", b"full", b"random", b"urandom", b"tty")
_DEVICE_LINKS = {
    b"fd": b"/proc/self/fd",
    b"stdin": b"/proc/self/fd/0",
    b"stdout": b"/proc/self/fd/1",
    b"stderr": b"/proc/self/fd/2",
    b"ptmx": b"pts/ptmx",
}


@contextlib.contextmanager
def _step(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SetUpError("namespace", error, name) from None


def probe() -> Failed | None:
    """Return why a sandbox cannot be made here, or None if it can.

    A child tries every step on an empty tree, because AppArmor may allow the namespace and deny the
    mounts.
    """
    report, theirs = os.pipe()
    if (child := os.fork()) == 0:
        try:
            _try_out()
        except SetUpError as error:
            os.write(theirs, f"{error.report.errno} {error.report.detail}".encode())
        finally:
            os._exit(0)
    os.close(theirs)
    with open(report, "rb") as file:
        code, _, step = file.read().decode().partition(" ")
    if os.waitpid(child, 0)[1]:  # As when a filter kills whoever calls unshare.
        return Failed("namespace", errno.EPERM, "unshare")
    return Failed("namespace", int(code), step) if code else None


def _try_out() -> None:
    root = next(folder for folder in (b"/tmp", b"/usr", b"/etc") if os.path.isdir(folder))
    _unshare(os.geteuid(), os.getegid(), network=False)
    _become_init(lambda: None)
    with _step("mount"):
        libc.mount(None, b"/", None, _RECURSIVE | _PRIVATE)
        libc.mount(b"tmpfs", root, b"tmpfs", 0)
        for folder in KERNEL_FOLDERS:
            os.mkdir(root + folder)
    empty = Sandbox(
        root, network=False, mounts=(), placeholders=(), complete_folders=(), listings=()
    )
    _move_in(empty, b"trial")


def enter(launch: Launch, sandbox: Sandbox, release: Callable[[], None]) -> None:
    """Move into the sandbox.

    Only a child returns from this, as the init of the new namespaces. The parent calls `release`,
    waits for the child, and exits.
    """
    _unshare(launch.uid, launch.gid, sandbox.network)
    _become_init(release)
    _move_in(sandbox, launch.hostname)


def enter_room(root: bytes, size: int, user: int, mounted: Iterable[Mount], hidden: bytes) -> None:
    """Become the init of namespaces whose root is a tmpfs of `size` bytes, for a hub's repeat.

    A sandbox can be made inside them in turn. The folder `hidden` is covered if one of the mounts
    would show it.
    """
    _unshare(user, user, network=False)
    _become_init(lambda: None)
    with _step("mount"):
        libc.mount(None, b"/", None, _RECURSIVE | _PRIVATE)
        libc.mount(b"tmpfs", root, b"tmpfs", _NOSUID, b"size=%d,nr_inodes=%d" % (size, size >> 11))
        for folder in (b"/dev", b"/proc", b"/tmp"):
            os.mkdir(root + folder)
        _mount_devices(root + b"/dev")
        libc.mount(b"proc", root + b"/proc", b"proc", _NOSUID | _NODEV | _NOEXEC)
        for mount in mounted:
            _mount_from_the_host(root + mount.inside, mount)
        if os.path.isdir(root + hidden):
            libc.mount(b"tmpfs", root + hidden, b"tmpfs", _RDONLY)
    _pivot(root)


def _become_init(release: Callable[[], None]) -> None:
    if init := os.fork():
        release()
        os._exit(abs(os.waitstatus_to_exitcode(os.waitpid(init, 0)[1])))
    libc.prctl(libc.PR_SET_PDEATHSIG, signal.SIGKILL)
    os.setsid()


def _move_in(sandbox: Sandbox, hostname: bytes) -> None:
    with _step("mount"):
        _mount_all(sandbox)
    _pivot(sandbox.root)
    sys.meta_path.clear()  # From here on, an import would load the container's code.
    with _step("host name and loopback"):
        socket.sethostname(os.fsdecode(hostname))
        if not sandbox.network:
            with socket.socket() as handle:
                fcntl.ioctl(
                    handle, _SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", _INTERFACE_UP)
                )


def _pivot(root: bytes) -> None:
    with _step("pivot_root"):
        os.chdir(root)
        libc.pivot_root(b".", b".")
        libc.unmount(b".", _DETACH)
        os.chdir(b"/")


def _unshare(uid: int, gid: int, network: bool) -> None:
    maps = {
        "setgroups": "deny",
        "uid_map": f"{uid} {os.geteuid()} 1",
        "gid_map": f"{gid} {os.getegid()} 1",
    }
    with _step("unshare"):
        private = _NEW_USER | _NEW_MOUNT | _NEW_PID | _NEW_UTS | _NEW_IPC
        libc.unshare(private if network else private | _NEW_NET)
    for name, line in maps.items():
        with _step(name), open(f"/proc/self/{name}", "wb", buffering=0) as file:
            file.write(line.encode())


def _mount_all(sandbox: Sandbox) -> None:
    root = sandbox.root
    libc.mount(None, b"/", None, _RECURSIVE | _PRIVATE)
    for path, _ in sandbox.mounts:
        libc.mount(root + path, root + path, None, _BIND)
    for path, read_only in sandbox.mounts:
        if read_only:
            _make_read_only(root + path)
    _mount_devices(root + b"/dev")
    libc.mount(b"/sys", root + b"/sys", None, _BIND | _RECURSIVE)
    libc.mount(b"proc", root + b"/proc", b"proc", _NOSUID | _NODEV | _NOEXEC)
    # Kernel settings go by the outer user, so a repeat started by root could else change them.
    libc.mount(root + b"/proc/sys", root + b"/proc/sys", None, _BIND)
    for path in (b"/proc/sys", b"/sys"):
        _make_read_only(root + path)
    for mount in sandbox.mounted:
        _mount_from_the_host(root + mount.inside, mount)


def _mount_from_the_host(target: bytes, mount: Mount) -> None:
    if not os.path.lexists(target):  # Only under /dev, which has just been made.
        os.makedirs(os.path.dirname(target), exist_ok=True)
        (os.mkdir if os.path.isdir(mount.host) else os.mknod)(target)
    libc.mount(mount.host, target, None, _BIND | _RECURSIVE)
    if mount.writable:
        return
    for path in mount_points():
        if is_within(path, target) and os.path.exists(path):  # Else it is out of reach anyway.
            _make_read_only(path)


def _make_read_only(path: bytes) -> None:
    """Remount read-only, repeating the outer mount's restrictions, which may not be dropped."""
    restrictions = os.statvfs(path).f_flag & (_NOSUID | _NODEV | _NOEXEC)
    libc.mount(None, path, None, _REMOUNT | _BIND | _RDONLY | restrictions)


def _mount_devices(folder: bytes) -> None:
    libc.mount(b"tmpfs", folder, b"tmpfs", _NOSUID, b"mode=755")
    for name in _DEVICES:
        if os.path.exists(b"/dev/" + name):
            os.mknod(folder + b"/" + name)
            libc.mount(b"/dev/" + name, folder + b"/" + name, None, _BIND)
    for name, target in _DEVICE_LINKS.items():
        os.symlink(target, folder + b"/" + name)
    for name, kind, options in (
        (b"shm", b"tmpfs", b"mode=1777"),
        (b"pts", b"devpts", b"newinstance,ptmxmode=666,mode=620"),
    ):
        os.mkdir(folder + b"/" + name)
        libc.mount(kind, folder + b"/" + name, kind, _NOSUID, options)
