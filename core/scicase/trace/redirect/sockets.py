"""Socket addresses: paths are translated both ways, and what lies beyond the run is refused."""

import errno
import os
import socket
import struct
from collections.abc import Callable
from functools import partial

from scicase.trace.linux.syscalls import SOCKETCALLS, Effect, Syscall
from scicase.trace.model.external import MAX_ADDRESS, ExternalUse, socket_path
from scicase.trace.model.reads import Reads
from scicase.trace.redirect.detour import Detour
from scicase.trace.redirect.paths import Paths

_LONGEST_PATH = 107
_UNIX = struct.pack("H", socket.AF_UNIX)
_LENGTH = struct.Struct("I")
_MESSAGE_WORDS = 7  # Of a struct msghdr, which starts with the address and its length.
_REFUSALS = {"network": errno.ENETUNREACH, "daemon": errno.ECONNREFUSED}


class Sockets:
    """Redirects the calls that take or return an address.

    With `external`, the run is kept from all but its own sockets.
    """

    def __init__(
        self, reads: Reads, paths: Paths, external: ExternalUse | None, short_folder: bytes
    ) -> None:
        self._reads = reads
        self._paths = paths
        self._external = external
        self._short_folder = short_folder
        self._short_names: dict[bytes, bytes] = {}
        self._as_given: dict[bytes, bytes] = {}
        self.handlers: dict[Effect, Callable[[Detour, Syscall], None]] = {
            Effect.BIND: self._give_address,
            Effect.CONNECT: self._give_address,
            Effect.SEND_MESSAGE: self._send_message,
            Effect.GET_ADDRESS: self._get_address,
            Effect.ACCEPT: self._get_address,
            Effect.RECEIVE: self._get_address,
            Effect.GET_MESSAGE: self._get_message,
            Effect.SOCKETCALL: self._socketcall,
        }

    def _give_address(self, detour: Detour, call: Syscall) -> None:
        at = call.detail or 0
        pointer, length = detour.args[at : at + 2]
        if address := self._translated(detour, pointer, length, call.effect is Effect.BIND):
            detour.changed |= {at: detour.put(address), at + 1: len(address)}

    def _send_message(self, detour: Detour, call: Syscall) -> None:
        pointer, length, *rest = detour.words(detour.args[1], _MESSAGE_WORDS)
        if address := self._translated(detour, pointer, length, binds=False):
            detour.changed[1] = detour.put_words([detour.put(address), len(address), *rest])

    def _translated(self, detour: Detour, pointer: int, length: int, binds: bool) -> bytes | None:
        task = detour.task
        address = task.read(pointer, min(length & 0xFFFFFFFF, MAX_ADDRESS)) if pointer else b""
        if not (given := socket_path(address)):
            if self._external and not binds and (beyond := self._external.beyond(task, address)):
                kind, _ = beyond
                detour.fail(_REFUSALS[kind])
            return None
        place = self._reads.at_path(task, given, follow=not binds)
        if place.looped:
            detour.fail(errno.ELOOP)
        elif real := self._paths.rewritten(given, place):
            if len(real) > _LONGEST_PATH:
                real = self._shortened(real)
            if binds:
                self._as_given[real] = given
            return _UNIX + real + b"\0"
        return None

    def _shortened(self, real: bytes) -> bytes:
        """Return a path that fits in an address, by way of a link to the socket's folder."""
        folder, name = os.path.split(real)
        if folder not in self._short_names:
            link = self._short_folder + b"/%d" % len(self._short_names)
            os.symlink(folder, link)
            self._short_names[folder] = link
        return self._short_names[folder] + b"/" + name

    def _get_address(self, detour: Detour, call: Syscall) -> None:
        at = call.detail or 0
        self._translate_back(detour, *detour.args[at : at + 2])

    def _get_message(self, detour: Detour, call: Syscall) -> None:
        header = detour.args[1]
        self._translate_back(detour, detour.words(header, 1)[0], header + detour.word_size)

    def _translate_back(self, detour: Detour, buffer: int, length_at: int) -> None:
        room = detour.task.read(length_at, _LENGTH.size) if buffer else b""
        if len(room) == _LENGTH.size:
            size = _LENGTH.unpack(room)[0]
            detour.afterwards = partial(self._put_back, detour, buffer, size, length_at)

    def _put_back(self, detour: Detour, buffer: int, size: int, length_at: int) -> None:
        task = detour.task
        (length,) = _LENGTH.unpack(task.read(length_at, _LENGTH.size))
        real = socket_path(task.read(buffer, min(length, size, MAX_ADDRESS)))
        if given := self._as_given.get(real):
            address = _UNIX + given + b"\0"
            task.write(buffer, address.ljust(length, b"\0")[:size])
            task.write(length_at, _LENGTH.pack(len(address)))

    def _socketcall(self, detour: Detour, call: Syscall) -> None:
        """On i386, one call stands for the others, with their arguments in an array."""
        if inner_call := SOCKETCALLS.get(detour.args[0]):
            outer, words = detour.args, detour.words(detour.args[1], 6)
            detour.args = words
            self.handlers[inner_call.effect](detour, inner_call)
            changed, detour.args, detour.changed = detour.changed, outer, {}
            if changed:
                detour.changed[1] = detour.put_words(
                    [changed.get(position, word) for position, word in enumerate(words)]
                )
