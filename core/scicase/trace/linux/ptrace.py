"""The ptrace requests that the tracer makes. The only module that imports python-ptrace."""

import ctypes
import errno
import os
import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ptrace.binding.linux_struct import user_regs_struct
from ptrace.ctypes_libc import libc

from scicase.trace.linux.syscalls import AARCH64, I386, X86_64, Abi

EVENT_FORK, EVENT_VFORK, EVENT_CLONE, EVENT_EXEC = 1, 2, 3, 4
EVENT_EXIT, EVENT_SECCOMP, EVENT_STOP = 6, 7, 128
WAIT_ALL = 0x40000000

_CONT, _SYSCALL, _GETEVENTMSG, _GETREGSET, _SETREGSET = 7, 24, 0x4201, 0x4204, 0x4205
_GETREGS, _SETREGS, _SEIZE, _INTERRUPT, _LISTEN = 12, 13, 0x4206, 0x4207, 0x4208
_NT_PRSTATUS, _NT_ARM_SYSTEM_CALL = 1, 0x404
_EXIT_GROUP = {X86_64: 231, I386: 252, AARCH64: 94}
_CODE_SEGMENT_32, _INT_80, _PEEKTEXT = 0x23, 0x80CD, 1
_IS_ARM = os.uname().machine != "x86_64"
_STACK = "sp" if _IS_ARM else "rsp"
_RESTART_IF_ASKED, RESTART_ALWAYS = -512, -513  # ERESTARTSYS and ERESTARTNOINTR.
RESTART_UNLESS_HANDLED = -514  # ERESTARTNOHAND: it fails with EINTR if a handler runs first.
_O_TRACESYSGOOD, _O_EXITKILL = 1, 1 << 20
_EVENTS = EVENT_FORK, EVENT_VFORK, EVENT_CLONE, EVENT_EXEC, EVENT_EXIT, EVENT_SECCOMP
_OPTIONS = _O_TRACESYSGOOD | _O_EXITKILL | sum(1 << event for event in _EVENTS)

# python-ptrace's own wrapper triples the cost of a request, so its binding is called directly.
_request = libc.ptrace
_request.argtypes = (ctypes.c_ulong,) * 4
_request.restype = ctypes.c_long


class RegisterNames(NamedTuple):
    """The registers that hold a call's arguments and its result."""

    arguments: tuple[str, ...]
    result: str


REGISTERS = {
    X86_64: RegisterNames(("rdi", "rsi", "rdx", "r10", "r8", "r9"), "rax"),
    I386: RegisterNames(("rbx", "rcx", "rdx", "rsi", "rdi", "rbp"), "rax"),
    AARCH64: RegisterNames(("r0", "r1", "r2", "r3", "r4", "r5"), "r0"),
}

_registers = user_regs_struct()
_message = ctypes.c_ulong()
_vector = (ctypes.c_ulong * 2)(ctypes.addressof(_registers), ctypes.sizeof(_registers))
_message_address = ctypes.addressof(_message)
# On x86-64, GETREGS gives the 64-bit layout for 32-bit programs too. aarch64 has only GETREGSET.
if not _IS_ARM:
    _GET, _SET, _KIND, _WHERE = _GETREGS, _SETREGS, 0, ctypes.addressof(_registers)
else:
    _GET, _SET, _KIND, _WHERE = _GETREGSET, _SETREGSET, _NT_PRSTATUS, ctypes.addressof(_vector)


def _failure() -> OSError:
    code = ctypes.get_errno()
    return OSError(code, os.strerror(code))


def seize(pid: int) -> None:
    """Attach to a process and all that it will spawn. They are killed if the tracer exits."""
    if _request(_SEIZE, pid, 0, _OPTIONS):
        raise _failure()


# The next four ignore failure: it means that the task was killed, which wait will report.
def resume(tid: int, signal_number: int = 0) -> None:
    """Let a task run to its next event, delivering the signal if one is given."""
    _request(_CONT, tid, 0, signal_number)


def resume_until_return(tid: int, signal_number: int = 0) -> None:
    """Like `resume`, but also stop at the next entry to or exit from a call."""
    _request(_SYSCALL, tid, 0, signal_number)


def stay_stopped(tid: int) -> None:
    """Leave a task in its job-control stop, and hear when it is continued."""
    _request(_LISTEN, tid, 0, 0)


def interrupt(tid: int) -> None:
    """Make a running task stop."""
    _request(_INTERRUPT, tid, 0, 0)


def event_message(tid: int) -> int:
    """Return the value that goes with a stop: the filter's tag, or a new or former task id."""
    if _request(_GETEVENTMSG, tid, 0, _message_address):
        raise _failure()
    return _message.value


def _load(tid: int) -> None:
    if _request(_GET, tid, _KIND, _WHERE):
        raise _failure()


def _store(tid: int) -> None:
    if _request(_SET, tid, _KIND, _WHERE):
        raise _failure()


def _loaded_abi() -> Abi:
    if _IS_ARM:
        return AARCH64
    return I386 if _registers.cs == _CODE_SEGMENT_32 else X86_64


def _set_number(tid: int, number: int) -> None:
    """Change which call is made. Use it between `_load` and `_store`."""
    if _IS_ARM:
        value = ctypes.c_int(number)
        vector = (ctypes.c_ulong * 2)(ctypes.addressof(value), ctypes.sizeof(value))
        _request(_SETREGSET, tid, _NT_ARM_SYSTEM_CALL, ctypes.addressof(vector))
    else:
        _registers.orig_rax = number


def turn_into_exit(tid: int, status: int) -> None:
    """At a stop on the way into a call, make it exit_group. On the way out, this does nothing."""
    _load(tid)
    abi = _loaded_abi()
    setattr(_registers, REGISTERS[abi].arguments[0], status)
    _set_number(tid, _EXIT_GROUP[abi])
    _store(tid)


def call_about_to_be_made(tid: int) -> tuple[Abi, int]:
    """Return the ABI and number of the call at whose entry a task has stopped."""
    _load(tid)
    if _IS_ARM:
        return AARCH64, _registers.r8
    abi = _loaded_abi()
    if _request(_PEEKTEXT, tid, _registers.rip - 2, 0) & 0xFFFF == _INT_80:
        abi = I386  # A 64-bit program can make 32-bit calls too.
    return abi, _registers.orig_rax & 0xFFFFFFFF


def stack_of(tid: int) -> tuple[int, int]:
    """Return a stopped task's stack pointer, and the size of its words."""
    _load(tid)
    return getattr(_registers, _STACK), _loaded_abi().word_size


def move_stack(tid: int, pointer: int) -> None:
    """Set a stopped task's stack pointer."""
    _load(tid)
    setattr(_registers, _STACK, pointer)
    _store(tid)


def interrupted_call(tid: int) -> tuple[int | None, Sequence[int]]:
    """Return the number and arguments of the call that this stop cut short, on x86-64.

    The number is None if there is no such call.
    """
    _load(tid)
    if (
        ctypes.c_long(_registers.rax).value not in (_RESTART_IF_ASKED, RESTART_ALWAYS)
        or _registers.cs == _CODE_SEGMENT_32
    ):
        return None, ()
    return _registers.orig_rax, [getattr(_registers, name) for name in REGISTERS[X86_64].arguments]


def restart_call(tid: int) -> None:
    """Have the call made again in place of failing with EINTR.

    Use it straight after `interrupted_call`, whose registers it reuses.
    """
    _registers.rax = RESTART_ALWAYS
    _store(tid)


class FailedCall(NamedTuple):
    """A call that a task is on its way out of."""

    abi: Abi
    number: int
    arguments: Sequence[int]


def call_that_failed_with_eintr(tid: int) -> FailedCall | None:
    """Return the call from which a stopped task is about to get EINTR, if there is one.

    On aarch64 there never is: the result has replaced the first argument by then.
    """
    if _IS_ARM:
        return None
    _load(tid)
    number = ctypes.c_long(_registers.orig_rax).value
    if number < 0 or ctypes.c_long(_registers.rax).value != -errno.EINTR:
        return None
    abi, _ = call_about_to_be_made(tid)
    return FailedCall(abi, number, [getattr(_registers, name) for name in REGISTERS[abi].arguments])


def set_result(tid: int, value: int) -> None:
    """Change the result of the call that `call_that_failed_with_eintr` has found."""
    _load(tid)
    _registers.rax = value
    _store(tid)


def set_argument(tid: int, abi: Abi, position: int, value: int) -> None:
    """Change one argument of a stopped task's call."""
    _load(tid)
    setattr(_registers, REGISTERS[abi].arguments[position], value)
    _store(tid)


class CallRegisters:
    """Reads the arguments and the result of a stopped task's call, for one ABI."""

    def __init__(self, abi: Abi) -> None:
        names = REGISTERS[abi]
        self.word_size = abi.word_size
        self._arguments, self._result = names
        offsets = [getattr(user_regs_struct, name).offset for name in names.arguments]
        in_memory = sorted(offsets)
        layout, end = "=", 0
        for offset in in_memory:
            layout += f"{offset - end}x{'Q' if abi.word_size == 8 else 'I'}"
            end = offset + abi.word_size
        self._unpack = struct.Struct(layout).unpack_from
        self._order = [in_memory.index(offset) for offset in offsets]

    def arguments(self, tid: int) -> Sequence[int]:
        """Return the call's six arguments."""
        _load(tid)
        values = self._unpack(_registers)
        a, b, c, d, e, f = self._order
        return values[a], values[b], values[c], values[d], values[e], values[f]

    def result(self, tid: int) -> int:
        """The return value, or minus the error number. No traced call returns more than an int."""
        _load(tid)
        return ctypes.c_int(getattr(_registers, self._result)).value

    def replace_result(self, tid: int, value: int) -> None:
        """At the exit from a call, change what it returns."""
        self.result(tid)
        setattr(_registers, self._result, value)
        _store(tid)

    def change(self, tid: int, arguments: Mapping[int, int]) -> None:
        """Set arguments, by their positions."""
        _load(tid)
        for position, value in arguments.items():
            setattr(_registers, self._arguments[position], value)
        _store(tid)

    def restore(self, tid: int, arguments: Mapping[int, int]) -> None:
        """Put arguments back after the call, except one whose register now holds the result."""
        if kept := {p: v for p, v in arguments.items() if self._arguments[p] != self._result}:
            self.change(tid, kept)

    def skip(self, tid: int, result: int) -> None:
        """At the entry to a call, have it return this result without being made."""
        _load(tid)
        setattr(_registers, self._result, result)
        _set_number(tid, -1)
        _store(tid)
