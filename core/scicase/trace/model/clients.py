"""Tells when the run takes a connection or a datagram from a program outside it.

A peer may be gone before its connection is accepted, and a datagram need not say who sent it. So
this counts: each call that the run aims at an address allows one arrival there, and an arrival
beyond those came from outside.
"""

import errno
import os
from collections import Counter
from typing import NamedTuple, TypeAlias

from scicase.trace.linux.tasks import AfterWait, OnExit, Task
from scicase.trace.model.external import USES_SOCKET, ExternalUse, internet_sockets, socket_inode
from scicase.trace.model.shadow_tree import Node

Destination: TypeAlias = int | bytes | Node
"""A port, a socket's file, which can be moved, or else its name as /proc/net/unix prints it."""

_TYPE, _INODE, _NAME = 4, 6, 7  # Columns of /proc/net/unix.
_DATAGRAMS = b"0002"
_REFUSALS = (errno.ECONNREFUSED, errno.ENOENT, errno.EAGAIN, errno.EISCONN, errno.EALREADY)


class _Inlet(NamedTuple):
    """A socket at which something can arrive."""

    destination: Destination
    label: bytes
    takes_datagrams: bool


class Clients:
    """Raises the warning of a client from outside."""

    def __init__(self, external: ExternalUse) -> None:
        self._external = external
        self._expected: Counter[Destination] = Counter()
        self._connected_to: set[Destination] = set()  # Datagrams then come by untraced writes.
        self._bound: dict[bytes, tuple[Node | None, bytes]] = {}  # By inode: its file and path.
        self._inlets: dict[bytes, _Inlet | None] = {}

    def bound(
        self, task: Task, descriptor: int, file: Node | None = None, path: bytes = b""
    ) -> None:
        """Note a socket that has an address, and so can be sent to."""
        self._bound[socket_inode(task, descriptor)] = file, path

    def awaits_replies(self, task: Task, descriptor: int) -> None:
        """Note a socket whose peer is accounted for, so that its answers raise no warning."""
        self._bound.pop(socket_inode(task, descriptor), None)

    def sending(self, destination: Destination) -> None:
        """Expect a datagram from the run."""
        self._expected[destination] += 1

    def connecting(self, task: Task, descriptor: int, destination: Destination) -> OnExit:
        """Expect a connection from the run, unless the call fails."""
        self.awaits_replies(task, descriptor)
        self._expected[destination] += 1
        self._connected_to.add(destination)

        def on_exit(result: int) -> None:
            if -result in _REFUSALS:
                self._expected[destination] -= 1

        return AfterWait(on_exit)

    def accepting(self, task: Task, descriptor: int) -> OnExit | None:
        """Handle an accept."""
        inlet = self._inlet(task, socket_inode(task, descriptor), "tcp")
        return self._arrival(task, inlet) if inlet else None

    def receiving(
        self, task: Task, descriptor: int, counts_messages: bool, peeks: bool
    ) -> OnExit | None:
        """Handle a call that may receive datagrams. Its result is a size, or `counts_messages`."""
        if not self._bound or (inode := socket_inode(task, descriptor)) not in self._bound:
            return None
        inlet = self._inlet(task, inode, "udp")
        if not (inlet and inlet.takes_datagrams) or inlet.destination in self._connected_to:
            return None
        return self._arrival(task, inlet, counts_messages, peeks)

    def _arrival(
        self, task: Task, inlet: _Inlet, counts_messages: bool = False, peeks: bool = False
    ) -> OnExit:
        def on_exit(result: int) -> None:
            if result < 0 or (result == 0 and inlet.takes_datagrams):  # As after a shutdown.
                return
            task.process.entangled = USES_SOCKET
            left = self._expected[inlet.destination] - (result if counts_messages else 1)
            if left < 0:
                self._external.warn("client", inlet.label)
            if not peeks:
                self._expected[inlet.destination] = max(left, 0)

        return AfterWait(on_exit)

    def _inlet(self, task: Task, inode: bytes, protocol: str) -> _Inlet | None:
        if inode not in self._inlets:
            self._inlets[inode] = self._find(task, inode, protocol)
        return self._inlets[inode]

    def _find(self, task: Task, inode: bytes, protocol: str) -> _Inlet | None:
        for line in task.proc_file("net/unix").splitlines()[1:]:
            row = line.split(None, _NAME)
            if len(row) > _NAME and row[_INODE] == inode:
                file, path = self._bound.get(inode, (None, b""))
                name = path or row[_NAME]
                return _Inlet(file or name, name, row[_TYPE] == _DATAGRAMS)
        for found in internet_sockets(task, protocol):
            if found.inode == inode:
                label = os.fsencode(f"{protocol.upper()} port {found.port}")
                return _Inlet(found.port, label, protocol == "udp")
        return None
