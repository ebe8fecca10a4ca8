"""Builds and installs the filter that stops only the calls in the table."""

import contextlib
import ctypes
import errno
import os
import socket
import struct
from collections.abc import Collection

from scicase import libc
from scicase.trace.channel import send_descriptors
from scicase.trace.linux.syscalls import (
    ABIS_BY_MACHINE,
    AT_EMPTY_PATH,
    AT_FDCWD,
    FOREIGN_ABI,
    X32_BIT,
    X86_64,
    Effect,
    Syscall,
    traced_calls,
)

_LOAD, _JUMP, _IF_EQUAL, _IF_AT_LEAST, _IF_ANY_BIT, _RETURN = 0x20, 0x05, 0x15, 0x35, 0x45, 0x06
_ALLOW, _TRACE, _NOTIFY, _ERRNO = 0x7FFF0000, 0x7FF00000, 0x7FC00000, 0x00050000
_COPY_TO_X, _SUBTRACT_X, _IF_EQUAL_X = 0x07, 0x1C, 0x1D
_NUMBER, _ARCH, _CALLER, _ARGUMENTS = 0, 4, 8, 16  # Offsets in struct seccomp_data.
_SAME_LIBRARY = 0xD0000  # From glibc's fstatat: past its constants, and short of its end.
_SET_MODE_FILTER = 1
_FIRST_KERNEL = (4, 8)  # Before it, the filter's stop came in another order.
_FLAG_SPEC_ALLOW, _FLAG_NEW_LISTENER, _FLAG_WAIT_KILLABLE = 4, 8, 32


def _op(code: int, value: int, if_true: int = 0, if_false: int = 0) -> bytes:
    """Encode one BPF instruction. A jump counts the instructions that it skips."""
    return struct.pack("HBBI", code, if_true, if_false, value)


def _unless_fstat(call: Syscall, stop: bytes, spared: bytes) -> list[bytes]:
    """Return the instructions that spare glibc's fstat, which is a look-up of "".

    A filter cannot read the path, but it sees where the path lies. That empty string is a constant
    of the library, shortly after the code that makes the call. A caller's name lies elsewhere. In
    the lowest 4 GB, where a static program has its own constants as near, the call always stops.
    """
    path = _ARGUMENTS + 8
    return [
        _op(_LOAD, _ARGUMENTS),
        _op(_IF_EQUAL, AT_FDCWD, 12, 0),
        _op(_LOAD, _ARGUMENTS + 8 * (call.path_args[0].flags or 0)),
        _op(_IF_ANY_BIT, AT_EMPTY_PATH, 0, 10),
        _op(_LOAD, _CALLER + 4),
        _op(_IF_EQUAL, 0, 8, 0),
        _op(_COPY_TO_X, 0),
        _op(_LOAD, path + 4),
        _op(_IF_EQUAL_X, 0, 0, 5),
        _op(_LOAD, _CALLER),
        _op(_COPY_TO_X, 0),
        _op(_LOAD, path),
        _op(_SUBTRACT_X, 0),
        _op(_IF_AT_LEAST, _SAME_LIBRARY, 0, 1),
        stop,
        spared,
    ]


def _action(call: Syscall, tag: int, notifies: bool, spares_fstat: bool) -> list[bytes]:
    """Return the instructions that decide how one call stops, if it does."""
    if call.effect is Effect.REFUSE:
        return [_op(_RETURN, _ERRNO | errno.ENOSYS)]
    stop, allow = _op(_RETURN, _TRACE | tag), _op(_RETURN, _ALLOW)
    if notifies and call.effect is Effect.OPEN:
        flags = _ARGUMENTS + 8 * (call.detail or 0)
        return [
            _op(_LOAD, flags + 4),
            _op(_IF_EQUAL, 0, 0, 4),  # Otherwise it carries the DIVERTED mark.
            _op(_LOAD, flags),
            _op(_IF_ANY_BIT, os.O_APPEND, 2, 0),
            _op(_IF_ANY_BIT, os.O_CREAT, 2, 0),
            _op(_IF_ANY_BIT, os.O_ACCMODE | os.O_TRUNC, 0, 1),
            stop,
            _op(_RETURN, _NOTIFY),
        ]
    spared = allow if spares_fstat else stop
    if notifies:
        stop = _op(_RETURN, _NOTIFY)
    if call.may_be_fstat:
        return _unless_fstat(call, stop, spared)
    if call.commands:
        count = len(call.commands)
        tests = [_op(_IF_EQUAL, command, count - n, 0) for n, command in enumerate(call.commands)]
        return [_op(_LOAD, _ARGUMENTS + 8), *tests, allow, stop]
    if call.skip_if_null is not None:
        low = _ARGUMENTS + 8 * call.skip_if_null
        low_is_zero = [_op(_LOAD, low), _op(_IF_EQUAL, 0, 0, 2)]
        return [*low_is_zero, _op(_LOAD, low + 4), _op(_IF_EQUAL, 0, 1, 0), stop, allow]
    return [stop]


def build_filter(
    machine: str, notifies: bool = False, extra_effects: Collection[Effect] = ()
) -> bytes:
    """Return the BPF program for a machine's ABIs.

    With `notifies`, the calls that need only one stop use user notification.
    """
    foreign = _op(_RETURN, _TRACE | FOREIGN_ABI)
    program = [_op(_LOAD, _ARCH)]
    for abi in ABIS_BY_MACHINE[machine]:
        block = [_op(_LOAD, _NUMBER)]
        if abi is X86_64:
            block += [_op(_IF_AT_LEAST, X32_BIT, 0, 1), foreign]
        for tag, (call_abi, number, call) in traced_calls(machine, extra_effects).items():
            if call_abi is abi:
                via_unotify = (
                    notifies
                    and abi is X86_64
                    and call.uses_unotify(redirecting=bool(extra_effects))
                )
                action = _action(call, tag, via_unotify, Effect.FSTAT not in extra_effects)
                block += [_op(_IF_EQUAL, number, 0, len(action)), *action]
        block.append(_op(_RETURN, _ALLOW))
        program += [_op(_IF_EQUAL, abi.audit_arch, 1, 0), _op(_JUMP, len(block)), *block]
    return b"".join([*program, foreign])


def is_available(machine: str) -> bool:
    """Whether a filter can be installed here.

    This offers a null address: a kernel that takes filters fails with EFAULT.
    """
    try:
        libc.syscall(ABIS_BY_MACHINE[machine][0].seccomp_call, _SET_MODE_FILTER, 0, None)
    except OSError as error:
        return error.errno == errno.EFAULT and libc.kernel_release() >= _FIRST_KERNEL
    return False


def install_filter(
    machine: str, extra_effects: Collection[Effect], handover: socket.socket | None
) -> None:
    """Put the calling process, and all that it will spawn, under the filter.

    With `handover`, look-ups and reads stop by user notification, and the listener is sent there.
    """
    if handover:
        # A process can have one listener only, and some container managers have taken it.
        with handover, contextlib.suppress(OSError):
            listener = _install(
                machine, extra_effects, _FLAG_SPEC_ALLOW | _FLAG_NEW_LISTENER | _FLAG_WAIT_KILLABLE
            )
            send_descriptors(handover, [listener])
            os.close(listener)
            return
    try:
        # Without the flag, kernels before 5.16 turn on mitigations that slow arithmetic.
        _install(machine, extra_effects, _FLAG_SPEC_ALLOW)
    except OSError as error:
        if error.errno != errno.EINVAL:
            raise
        _install(machine, extra_effects, 0)


def _install(machine: str, extra_effects: Collection[Effect], flags: int) -> int:
    program = build_filter(machine, bool(flags & _FLAG_NEW_LISTENER), extra_effects)
    buffer = ctypes.create_string_buffer(program, len(program))
    header = struct.pack("HP", len(program) // 8, ctypes.addressof(buffer))
    return libc.syscall(ABIS_BY_MACHINE[machine][0].seccomp_call, _SET_MODE_FILTER, flags, header)
