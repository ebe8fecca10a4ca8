"""Spells out a stopped call and its result for the debug log, much as strace does."""

import errno
import os
from collections.abc import Sequence

from scicase.trace.debug_log import decoded
from scicase.trace.linux.syscalls import AT_FDCWD, SOCKETCALLS, Effect, PathArg, Syscall
from scicase.trace.linux.tasks import Task
from scicase.trace.model.external import MAX_ADDRESS, host_and_port, socket_path

_LOW_HALF = 0xFFFFFFFF
_ACCESS_MODES = {os.O_RDONLY: "O_RDONLY", os.O_WRONLY: "O_WRONLY", os.O_RDWR: "O_RDWR"}
_OPEN_FLAGS = (
    *("O_CREAT", "O_EXCL", "O_TRUNC", "O_APPEND", "O_NONBLOCK", "O_NOCTTY"),
    *("O_TMPFILE", "O_DIRECTORY", "O_NOFOLLOW", "O_PATH", "O_CLOEXEC"),
)


def call_text(task: Task, call: Syscall, args: Sequence[int]) -> str:
    """Return a call with its paths, flags or address. An exec's arguments may hold secrets, and
    are left out."""
    try:
        parts = [_path(task, call, name, args) for name in call.path_args]
        parts += _details(task, call, args)
    except OSError:  # The task hides its memory or has been killed, which its handler will find.
        parts = ["?"]
    return f"{call.name}({', '.join(parts)})"


def result_text(result: int) -> str:
    """Return a call's result, with an error by its name."""
    return errno.errorcode.get(-result, str(result))


def _path(task: Task, call: Syscall, name: PathArg, args: Sequence[int]) -> str:
    parts = []
    if name.folder is not None and (number := args[name.folder] & _LOW_HALF) != AT_FDCWD:
        parts.append(f"{number}<{decoded(task.descriptor_path(number) or b'no path')}>")
    if name.path is not None and args[name.path] and not call.is_spared(args):
        path = task.read_string(args[name.path])
        parts.append("?" if path is None else f'"{decoded(path)}"')
    if name.flags is not None and (flags := args[name.flags] & _LOW_HALF):
        parts.append(hex(flags))
    return ", ".join(parts)


def _details(task: Task, call: Syscall, args: Sequence[int]) -> list[str]:
    at = call.detail or 0
    match call.effect:
        case Effect.OPEN:
            return [_open_flags(args[at] & _LOW_HALF)]
        case Effect.OPEN_HOW:
            return [_open_flags(int.from_bytes(task.read(args[at], 8), "little"))]
        case Effect.TRUNCATE | Effect.RENAME if call.detail is not None:
            return [str(args[at])]
        case Effect.BIND | Effect.CONNECT if not call.is_spared(args):
            return [_address(task.read(args[at], min(args[at + 1] & _LOW_HALF, MAX_ADDRESS)))]
        case Effect.SOCKETCALL if args[0] in SOCKETCALLS:
            return [SOCKETCALLS[args[0]].name]
        case Effect.SIGNAL:
            pid = int.from_bytes((args[0] & _LOW_HALF).to_bytes(4), signed=True)
            return [str(pid), str(args[1] & _LOW_HALF)]
    return []


def _open_flags(flags: int) -> str:
    names = [_ACCESS_MODES.get(flags & os.O_ACCMODE, "O_ACCMODE")]
    flags &= ~os.O_ACCMODE
    for name in _OPEN_FLAGS:
        bits = getattr(os, name)
        if flags & bits == bits:
            names.append(name)
            flags &= ~bits
    if flags:
        names.append(hex(flags))
    return "|".join(names)


def _address(address: bytes) -> str:
    if path := socket_path(address):
        return f'"{decoded(path)}"'
    host, port = host_and_port(address)
    return f"{host} port {port}" if host else "an address without a path or a host"
