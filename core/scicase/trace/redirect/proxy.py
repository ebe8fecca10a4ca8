"""Makes a call in the task's place, which spares the stops that changing its registers takes."""

import ctypes
import errno
import os

from scicase import libc
from scicase.trace.linux.syscalls import BY_PROXY, X86_64, Syscall
from scicase.trace.redirect.detour import Detour

_IS_NATIVE = os.uname().machine == "x86_64"
_filled = ctypes.create_string_buffer(256)


def can_look(detour: Detour, call: Syscall) -> bool:
    """Whether the tracer can make this look-up itself: its ABI must be the tracer's own."""
    return _IS_NATIVE and detour.word_size == 8 and call.name in BY_PROXY


def look(detour: Detour, call: Syscall, real: bytes) -> None:
    """Make a look-up on the real path, and copy its result into the task's memory."""
    args: list[int | bytes] = [*detour.args]
    args[call.path_args[0].path or 0] = real
    at, size = BY_PROXY[call.name]
    if size:
        args[at] = ctypes.addressof(_filled)
    try:
        libc.syscall(call.numbers[X86_64.column] or 0, *args)
    except OSError as error:
        detour.fail(error.errno or errno.EIO)
    else:
        detour.give(detour.args[at], _filled.raw[:size], 0)


def open_to_read(detour: Detour, real: bytes, flags: int) -> None:
    """Open the real path here, so that the descriptor can be handed to the task."""
    try:
        detour.opened = os.open(real, flags & 0x7FFFFFFF)
    except OSError as error:
        detour.fail(error.errno or errno.EIO)
