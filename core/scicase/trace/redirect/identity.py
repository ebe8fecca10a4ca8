"""The recorded user and host name, where this machine's are others."""

import os
import struct
from collections.abc import Callable
from functools import partial

from scicase.record import Launch
from scicase.trace.linux.syscalls import Effect, Syscall
from scicase.trace.redirect.detour import Detour

_NAME_SIZE = 65  # Of each field of a struct utsname. The host's name is the second.
_OWNER = struct.Struct("II")
_OF_THE_USER = frozenset({Effect.GET_ID, Effect.GET_IDS, Effect.SET_IDS, Effect.FSTAT})
# For each call, the argument with its buffer, and where in that the owner is.
_AT = 28 if os.uname().machine == "x86_64" else 24
_STATUS_64 = {
    "stat": (1, _AT),
    "lstat": (1, _AT),
    "fstat": (1, _AT),
    "newfstatat": (2, _AT),
    "statx": (4, 20),
}
_STATUS_32 = {
    "stat64": (1, 24),
    "lstat64": (1, 24),
    "fstat64": (1, 24),
    "fstatat64": (2, 24),
    "statx": (4, 20),
}


def effects_to_stop(launch: Launch) -> frozenset[Effect]:
    """Return the effects whose calls would show another user or host name than the recorded."""
    effects: set[Effect] = set()
    if (launch.uid, launch.gid) != (os.geteuid(), os.getegid()):
        effects |= _OF_THE_USER
    if launch.hostname != os.fsencode(os.uname().nodename):
        effects.add(Effect.UNAME)
    return frozenset(effects)


class Identity:
    """Shows the recorded ids in place of this user's, as a namespace would. It grants no rights."""

    def __init__(self, launch: Launch) -> None:
        self._hostname = launch.hostname
        self._shown = {"u": launch.uid, "g": launch.gid}
        self._real = {"u": os.geteuid(), "g": os.getegid()}
        self.is_another = self._shown != self._real
        self.handlers: dict[Effect, Callable[[Detour, Syscall], None]] = {
            Effect.UNAME: self._uname,
            Effect.GET_ID: self._get_id,
            Effect.GET_IDS: self._get_ids,
        }

    def adjust(self, detour: Detour, call: Syscall) -> None:
        """Translate the ids among a call's arguments, and the owner in a status that it returns."""
        if detour.answer is None:
            for position, kind in enumerate(call.ids):
                if kind in self._shown and detour.args[position] & 0xFFFFFFFF == self._shown[kind]:
                    detour.changed[position] = self._real[kind]
        layouts = _STATUS_64 if detour.word_size == 8 else _STATUS_32
        if call.name in layouts:
            buffer, owner_offset = layouts[call.name]
            show = partial(self._show_owner, detour, detour.args[buffer] + owner_offset)
            if detour.answer is None:
                detour.afterwards = show
            elif detour.answer == 0:
                show()

    def _show_owner(self, detour: Detour, address: int) -> None:
        owner = zip("ug", _OWNER.unpack(detour.task.read(address, _OWNER.size)), strict=True)
        shown = (self._shown[kind] if n == self._real[kind] else n for kind, n in owner)
        detour.task.write(address, _OWNER.pack(*shown))

    def _uname(self, detour: Detour, call: Syscall) -> None:
        name = self._hostname[: _NAME_SIZE - 1].ljust(_NAME_SIZE, b"\0")
        detour.afterwards = partial(detour.task.write, detour.args[0] + _NAME_SIZE, name)

    def _get_id(self, detour: Detour, call: Syscall) -> None:
        detour.answer = self._shown[call.ids[0]]

    def _get_ids(self, detour: Detour, call: Syscall) -> None:
        is_short = detour.word_size == 4 and not call.name.endswith("32")
        shown = struct.pack("<I", self._shown[call.ids[0]])[: 2 if is_short else 4]
        for address in detour.args[:3]:
            detour.give(address, shown, 0)
