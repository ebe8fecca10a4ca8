"""The live state of traced processes and their threads."""

import os
import struct
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from scicase.record import Exec, Tie
from scicase.trace.debug_log import decoded
from scicase.trace.linux import disk
from scicase.trace.linux.syscalls import AT_EMPTY_PATH, AT_FDCWD, Syscall
from scicase.trace.protocol import LiveEvent

_PATH_MAX = 4096
_SHORT_READ = 256  # Most paths fit, and a long read costs more.
_ARGUMENT_MAX = 128 * 1024
_PROC_BLOCK = 1 << 15

OnExit: TypeAlias = Callable[[int], int | None]
"""Takes a call's result at its second stop, and may give another in its place."""


class AfterWait:
    """An `OnExit` for a call that may block and leaves the tree alone. Other tasks go on."""

    def __init__(self, on_exit: OnExit) -> None:
        self._on_exit = on_exit

    def __call__(self, result: int) -> int | None:
        return self._on_exit(result)


class LiveProcess:
    """What one process has done so far. The dicts are ordered sets, so loops add nothing."""

    def __init__(self, number: int, pid: int, parent: "LiveProcess | None", now_ns: int) -> None:
        self.id = number
        self.pid = pid
        self.parent = parent
        self.started_ns = now_ns
        self.alive = True
        self.inherited_argv: tuple[bytes, ...] = parent.argv if parent else ()
        self.execs: list[Exec] = []
        self.reads: dict[int, int] = {}  # Version number, and how often it was opened.
        # The epoch is the number of the exec that is under way or was last tried, from 1. The next
        # four dicts hold the epoch in which each version or path was last touched.
        self.epoch = 0
        self.read_in: dict[int, int] = {}
        self.looked: dict[bytes, int] = {}
        self.missed: dict[bytes, int] = {}
        self.listed: dict[bytes, int] = {}
        self.on_live_event: Callable[[LiveEvent], None] | None = None
        self.entangled = ""
        self.ties: dict[Tie, None] = {}
        self.reused = False
        self.ended_printed: tuple[int, int] | None = None
        self.printed_from = 0
        self.holds_stdout: bool = parent.holds_stdout if parent else True
        self.memory: int | None = None

    def __str__(self) -> str:
        """Name it for the debug log: by its number in the record, its pid and its program."""
        return f"p{self.id}[{self.pid}] {decoded(self.name)}"

    @property
    def argv(self) -> tuple[bytes, ...]:
        """The arguments of its latest exec, or its parent's if it has made none."""
        return self.execs[-1].argv if self.execs else self.inherited_argv

    @property
    def name(self) -> bytes:
        """The base name of its program, for warnings."""
        return os.path.basename(self.argv[0]) if self.argv else b"?"

    def report_live(self, what: Exec | int | bytes) -> None:
        """Report an exec, a version read or a path written, if the caller draws a live graph."""
        if self.on_live_event:
            self.on_live_event(LiveEvent(self.id, what))

    def ancestors(self) -> Iterator["LiveProcess"]:
        """Yield its parent, then that one's, up to the command."""
        process = self
        while process.parent:
            process = process.parent
            yield process

    def forget_memory(self) -> None:
        """Close its /proc/PID/mem, which is void after an exec or an exit."""
        if self.memory is not None:
            os.close(self.memory)
            self.memory = None


class PendingExec(NamedTuple):
    """What was learned at the entry to an exec, held until the exec succeeds."""

    program: bytes
    loaded: bytes  # The ELF file at the end of the #! chain.
    argv: tuple[bytes, ...] | None  # None where the kernel will show it unchanged.
    called_as: bytes
    primed: bool  # The fork read or wrote before its first exec.


class Task:
    """One traced thread, with access to its memory and descriptors."""

    __slots__ = ("cwd", "exit_with", "in_call", "pending_exec", "process", "returning", "tid")

    def __init__(self, tid: int, process: LiveProcess) -> None:
        self.tid = tid
        self.process = process
        self.cwd: bytes | None = None
        self.exit_with: int | None = None  # Set when its step has been reused.
        self.pending_exec: PendingExec | None = None
        self.returning: Callable[[], None] | None = None  # For the stop on the way out of its call.
        self.in_call = False  # Kept only where every call stops.

    def read(self, address: int, count: int) -> bytes:
        """Up to `count` bytes of memory; none at a bad address, where the call fails too."""
        memory = self._open_memory()
        try:
            return os.pread(memory, count, address)
        except (OSError, OverflowError):
            return b""

    def write(self, address: int, data: bytes) -> None:
        """Write into the task's memory."""
        os.pwrite(self._open_memory(), data, address)

    def _open_memory(self) -> int:
        if self.process.memory is None:
            self.process.memory = os.open(f"/proc/{self.tid}/mem", os.O_RDWR)
        return self.process.memory

    def read_string(self, address: int, limit: int = _PATH_MAX) -> bytes | None:
        """Read a null-terminated string. None if it is unreadable or longer than `limit`."""
        memory = self.process.memory
        try:
            data = os.pread(self._open_memory() if memory is None else memory, _SHORT_READ, address)
        except (OSError, OverflowError):
            data = self.read(address, _SHORT_READ)  # It tells a bad address from a hidden process.
        text, end, _ = data.partition(b"\0")
        if not end:
            text, end, _ = self.read(address, limit).partition(b"\0")
        return text if end else None

    def read_strings(self, address: int, word_size: int) -> tuple[bytes, ...]:
        """A null-terminated array of strings, such as argv."""
        word = struct.Struct("Q" if word_size == 8 else "I")
        strings = []
        while len(raw := self.read(address, word_size)) == word_size and any(raw):
            strings.append(self.read_string(word.unpack(raw)[0], _ARGUMENT_MAX) or b"")
            address += word_size
        return tuple(strings)

    def is_fstat(self, call: Syscall, args: Sequence[int]) -> bool:
        """Whether a look-up only asks about an open descriptor, which is not recorded."""
        if not call.may_be_fstat or not args[call.path_args[0].flags or 0] & AT_EMPTY_PATH:
            return False
        return args[0] & 0xFFFFFFFF != AT_FDCWD and self.read(args[1], 1) in (b"", b"\0")

    def proc_file(self, name: str) -> bytes:
        """Read one of the task's files in /proc."""
        return proc_file(self.tid, name)

    def current_folder(self) -> bytes:
        """Return the working directory, which is cached until some task changes its own."""
        if self.cwd is None:
            real = os.readlink(b"/proc/%d/cwd" % self.tid)
            self.cwd = disk.seen(real) or real
        return self.cwd

    def descriptor_link(self, number: int) -> bytes:
        """Return the path of a descriptor's link in /proc."""
        return b"/proc/%d/fd/%d" % (self.tid, number)

    def descriptor_path(self, number: int) -> bytes | None:
        """Return the path of a descriptor's file, or None if it is closed or the file has none."""
        link = self.descriptor_link(number)
        try:
            path = os.readlink(link)
            return disk.seen(path) if names_a_file(link, path) else None
        except FileNotFoundError:
            return None

    def descriptor_position(self, number: int) -> tuple[int, int]:
        """A descriptor's offset and flags."""
        fields = self.proc_file(f"fdinfo/{number}").split(None, 4)
        return int(fields[1]), int(fields[3], 8)


def proc_file(pid: int, name: str) -> bytes:
    """Read /proc/PID/NAME whole, without a file object, which would cost twice as much.

    A short read means the end, except for tables such as those under net/.
    """
    descriptor = os.open(f"/proc/{pid}/{name}", os.O_RDONLY)
    try:
        data = block = os.read(descriptor, _PROC_BLOCK)
        while len(block) == _PROC_BLOCK or (block and name.startswith("net/")):
            data += (block := os.read(descriptor, _PROC_BLOCK))
        return data
    finally:
        os.close(descriptor)


def bytes_moved(pid: int) -> tuple[int, int] | None:
    """How much a process has read and written, if the kernel counts that."""
    try:
        fields = proc_file(pid, "io").split(None, 4)
    except OSError:
        return None
    return int(fields[1]), int(fields[3])


def names_a_file(link: bytes, target: bytes) -> bool:
    """Whether the target of one of /proc's links is a path that leads to the same file."""
    if not target.endswith(disk.DELETED):
        return target.startswith(b"/")
    return os.path.lexists(target) and os.path.samefile(link, target)
