"""Detects what the experiment takes from beyond the file tree, which no container can hold."""

import os
import re
import socket
import struct
from collections.abc import Callable, Iterator
from typing import NamedTuple

from scicase.filestate import is_within
from scicase.trace.linux import disk
from scicase.trace.linux.tasks import LiveProcess, Task
from scicase.trace.protocol import Message, RunWarning, WarningKind

_PLAIN_DEVICE = re.compile(rb"/dev/(null|zero|full|u?random|tty|ptmx|pts/.*)")
USES_SOCKET = "uses the network or a socket"
MAX_ADDRESS = 128
_SUBJECTS_PER_KIND = 50
_LOCAL_ADDRESS, _STATE, _INODE = 1, 3, 9  # Columns of /proc/net/tcp and its kin.
_LISTENING, _UNCONNECTED = b"0A", b"07"


class ExternalUse:
    """Raises warnings, and marks the processes concerned as entangled, so they are never reused."""

    def __init__(self, post: Callable[[Message], None], store: bytes | None) -> None:
        self._post = post
        self._store = store
        self._warned: dict[WarningKind, set[bytes]] = {}
        self._own_shared_memory: set[bytes] = set()
        self._own_sockets: set[bytes] = set()  # Inode numbers, as /proc/net prints them.
        self._own_addresses: set[bytes] = set()

    def warn(self, kind: WarningKind, subject: bytes) -> None:
        """Send a warning, once for each subject and for a limited number of subjects."""
        subjects = self._warned.setdefault(kind, set())
        if subject not in subjects and len(subjects) < _SUBJECTS_PER_KIND:
            subjects.add(subject)
            self._post(RunWarning(kind, subject))

    def warn_about(self, process: LiveProcess, kind: WarningKind, subject: bytes) -> None:
        """Warn of something that one process did, and mark it as entangled."""
        process.entangled = "reaches outside its files"
        self.warn(kind, subject)

    def opaque_path_used(self, process: LiveProcess, path: bytes, opens: bool) -> None:
        """Handle a call that opens or changes a path inside /proc, /sys, /dev or the store."""
        if self._store and is_within(path, self._store):
            self.warn_about(process, "store", self._store)
        elif path.startswith(b"/dev/shm/"):
            entangle_if_shared_memory(process, path)
            top = path.split(b"/")[3]
            if not disk.lstat_or_none(b"/dev/shm/" + top):
                self._own_shared_memory.add(top)
            elif opens and top not in self._own_shared_memory:
                self.warn("shared-memory", path)
        elif opens and path.startswith(b"/dev/") and is_unusual_device(path):
            self.warn_about(process, "device", path)

    def left_in_shared_memory(self) -> list[bytes]:
        """Return the paths that the run made in /dev/shm and did not remove."""
        paths = (b"/dev/shm/" + name for name in sorted(self._own_shared_memory))
        return [p for p in paths if disk.lstat_or_none(p) and not p.startswith(b"/dev/shm/sem.")]

    def bound(self, task: Task, descriptor: int, address: bytes) -> None:
        """Note a socket that the run binds, so that connecting to it raises no warning."""
        if family(address) != socket.AF_NETLINK:  # glibc asks the kernel about interfaces.
            task.process.entangled = USES_SOCKET
        self._own_sockets.add(socket_inode(task, descriptor))
        if family(address) == socket.AF_UNIX:
            self._own_addresses.add(address[2:])

    def connecting(self, task: Task, descriptor: int, address: bytes) -> bool:
        """Warn if an address that names no file leads out of the run. Return whether it does."""
        self._own_sockets.add(socket_inode(task, descriptor))  # The kernel binds it, for replies.
        # glibc connects to port 0 only to sort addresses, and sends nothing.
        if family(address) == socket.AF_UNIX or host_and_port(address)[1]:
            task.process.entangled = USES_SOCKET
        if found := self.beyond(task, address):
            self.warn(*found)
        return found is not None

    def beyond(self, task: Task, address: bytes) -> tuple[WarningKind, bytes] | None:
        """Return the warning for an address that names no file, or None if it stays in the run."""
        if family(address) == socket.AF_UNIX and address[2:] not in self._own_addresses:
            name = abstract_name(address)
            return ("daemon", name) if b" " + name + b"\n" in task.proc_file("net/unix") else None
        host, port = host_and_port(address)
        peer = (f"[{host}]:{port}" if ":" in host else f"{host}:{port}").encode()
        if not port or peer in self._own_addresses:
            return None
        if not (host.startswith("127.") or host in ("::1", "::", "0.0.0.0")):
            return "network", peer
        listeners = _listeners(task, port)
        if listeners & self._own_sockets:
            self._own_addresses.add(peer)
            return None
        return ("daemon", peer) if listeners else None


def entangle_if_shared_memory(process: LiveProcess, path: bytes) -> None:
    """Mark a process that uses shared memory, whose files are not recorded.

    Semaphores are left to ipc_objects.py, since most are gone as soon as they are made.
    """
    if path.startswith((b"/dev/shm/", b"/dev/mqueue/")) and not path.startswith(b"/dev/shm/sem."):
        process.entangled = "uses shared memory"


def is_unusual_device(path: bytes) -> bool:
    """Whether a path under /dev is a device that a repeat will not have."""
    real = disk.real(path)
    return not _PLAIN_DEVICE.fullmatch(path) and os.path.exists(real) and not os.path.isdir(real)


def family(address: bytes) -> int:
    """Return the family of a struct sockaddr."""
    return int(struct.unpack("H", address[:2])[0]) if len(address) > 2 else socket.AF_UNSPEC


def socket_path(address: bytes) -> bytes:
    """Return the path in a struct sockaddr, which is empty if it names no file."""
    return address[2:].partition(b"\0")[0] if family(address) == socket.AF_UNIX else b""


def host_and_port(address: bytes) -> tuple[str, int]:
    """Return an address's host and port. The port is 0 if it is no internet address."""
    kind = family(address)
    start, size = (4, 4) if kind == socket.AF_INET else (8, 16)
    if kind not in (socket.AF_INET, socket.AF_INET6) or len(address) < start + size:
        return "", 0
    host = socket.inet_ntop(kind, address[start : start + size])
    return host.removeprefix("::ffff:"), int.from_bytes(address[2:4], "big")


def abstract_name(address: bytes) -> bytes:
    """Return the name of a Unix socket that has no file, as /proc/net/unix prints it."""
    return b"@" + address[3:].replace(b"\0", b"@")


def socket_inode(task: Task, descriptor: int) -> bytes:
    """Return a socket's inode number, as /proc/net prints it."""
    return os.readlink(task.descriptor_link(descriptor)).removeprefix(b"socket:[").rstrip(b"]")


class InternetSocket(NamedTuple):
    """A row of /proc/net/tcp or its kin."""

    inode: bytes
    port: int
    state: bytes


def internet_sockets(task: Task, protocol: str) -> Iterator[InternetSocket]:
    """Yield the sockets of "tcp" or "udp" in the task's network, over IPv4 and IPv6."""
    for table in (protocol, f"{protocol}6"):
        try:
            rows = [line.split() for line in task.proc_file(f"net/{table}").splitlines()[1:]]
        except FileNotFoundError:
            continue
        for row in rows:
            port = int(row[_LOCAL_ADDRESS].rpartition(b":")[2], 16)
            yield InternetSocket(row[_INODE], port, row[_STATE])


def _listeners(task: Task, port: int) -> set[bytes]:
    """Return the inode numbers of the sockets that wait on a local port."""
    return {
        found.inode
        for protocol, waiting in (("tcp", _LISTENING), ("udp", _UNCONNECTED))
        for found in internet_sockets(task, protocol)
        if (found.port, found.state) == (port, waiting)
    }
