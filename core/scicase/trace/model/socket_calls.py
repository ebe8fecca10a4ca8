"""Decodes the calls on sockets, and passes on who is reached and who arrives."""

import socket
import struct
from collections.abc import Sequence

from scicase.trace.linux import disk
from scicase.trace.linux.syscalls import SOCKETCALL_RECV, SOCKETCALLS, Effect, Syscall
from scicase.trace.linux.tasks import OnExit, Task
from scicase.trace.model.clients import Clients, Destination
from scicase.trace.model.external import (
    MAX_ADDRESS,
    USES_SOCKET,
    ExternalUse,
    abstract_name,
    family,
    host_and_port,
    socket_path,
)
from scicase.trace.model.mutations import Mutations
from scicase.trace.model.reads import Reads

SOCKET_EFFECTS = (
    Effect.BIND,
    Effect.CONNECT,
    Effect.SEND_MESSAGE,
    Effect.ACCEPT,
    Effect.RECEIVE,
    Effect.GET_MESSAGE,
    Effect.SOCKETCALL,
)


class SocketCalls:
    """The handler of all `SOCKET_EFFECTS`."""

    def __init__(self, reads: Reads, mutations: Mutations, external: ExternalUse) -> None:
        self._reads = reads
        self._mutations = mutations
        self._external = external
        self._clients = Clients(external)

    def handle(
        self, task: Task, call: Syscall, args: Sequence[int], word_size: int
    ) -> OnExit | None:
        """Handle a call at its entry."""
        descriptor, at = args[0] & 0xFFFFFFFF, call.detail or 0
        match call.effect:
            case Effect.SOCKETCALL:
                words = struct.unpack("6I", task.read(args[1], 24).ljust(24, b"\0"))
                if args[0] == SOCKETCALL_RECV:
                    return self._receive(task, words[0], words[3])
                inner = SOCKETCALLS.get(args[0])
                if inner and not inner.is_spared(words):
                    return self.handle(task, inner, words, word_size)
            case Effect.BIND:
                return self._bind(task, descriptor, _address(task, args[at], args[at + 1]))
            case Effect.CONNECT:
                address = _address(task, args[at], args[at + 1])
                return self._reach(task, descriptor, address, connects=call.name == "connect")
            case Effect.SEND_MESSAGE:
                header = struct.Struct("QI" if word_size == 8 else "II")
                start = task.read(args[1], header.size).ljust(header.size, b"\0")
                if address := _address(task, *header.unpack(start)):
                    return self._reach(task, descriptor, address, connects=False)
            case Effect.ACCEPT:
                return self._clients.accepting(task, descriptor)
            case Effect.RECEIVE | Effect.GET_MESSAGE:
                flags = args[2] if call.name == "recvmsg" else args[3]
                return self._receive(task, descriptor, flags, call.name.startswith("recvmmsg"))
        return None

    def _receive(
        self, task: Task, descriptor: int, flags: int, counts_messages: bool = False
    ) -> OnExit | None:
        if flags & socket.MSG_ERRQUEUE:
            return None
        peeks = bool(flags & socket.MSG_PEEK)
        return self._clients.receiving(task, descriptor, counts_messages, peeks)

    def _bind(self, task: Task, descriptor: int, address: bytes) -> OnExit | None:
        path = socket_path(address)
        if not path:
            self._external.bound(task, descriptor, address)
            if family(address) != socket.AF_NETLINK:
                self._clients.bound(task, descriptor)
            return None
        task.process.entangled = USES_SOCKET
        place = self._reads.at_path(task, path, follow=False)
        made = self._mutations.make(task.process, place)

        def on_exit(result: int) -> None:
            if made:
                made(result)
            if result >= 0:
                file = place.folder.children.get(place.name) if place.folder else None
                self._clients.bound(task, descriptor, file, place.path)

        return on_exit

    def _reach(self, task: Task, descriptor: int, address: bytes, connects: bool) -> OnExit | None:
        destination: Destination
        if path := socket_path(address):
            place = self._reads.at_path(task, path)
            self._reads.look(task.process, place)
            if not (place.node or (place.opaque and disk.lstat_or_none(place.path))):
                return None
            task.process.entangled = USES_SOCKET
            destination = place.node or place.path
            leads_out = place.node is None or place.node.entry is not None
            if leads_out:
                self._external.warn("daemon", place.path)
        else:
            leads_out = self._external.connecting(task, descriptor, address)
            is_unix = family(address) == socket.AF_UNIX
            destination = abstract_name(address) if is_unix else host_and_port(address)[1]
        if connects:
            return self._clients.connecting(task, descriptor, destination)
        if leads_out:
            self._clients.awaits_replies(task, descriptor)
        self._clients.sending(destination)
        return None


def _address(task: Task, pointer: int, length: int) -> bytes:
    return task.read(pointer, min(length & 0xFFFFFFFF, MAX_ADDRESS)) if pointer else b""
