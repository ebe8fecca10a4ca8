"""Ties together the processes whose locks on a file can get in each other's way.

Locks end without a traced call, at a close. So a process counts as holding one for as long as it
has the file open. /proc/locks is no help: it is slow, and hides the locks of those that have ended.
"""

import contextlib
import fcntl
import os
import stat
import struct
from collections.abc import Sequence

from scicase.trace.linux import disk
from scicase.trace.linux.syscalls import LEASE_COMMANDS, Syscall
from scicase.trace.linux.tasks import LiveProcess, Task
from scicase.trace.model.external import ExternalUse
from scicase.trace.model.ties import new_group, tie

_FLOCK = struct.Struct("hhqqi4x")  # Type, whence, start, length and pid.
_FileId = tuple[int, int]


class Locks:
    """Follows flock, and fcntl's record locks, open file description locks and leases."""

    def __init__(self, external: ExternalUse) -> None:
        self._external = external
        # For each file that the run has locked: who did, and whether ever exclusively.
        self._lockers: dict[_FileId, dict[LiveProcess, bool]] = {}
        self._seen: set[tuple[_FileId, bool, int, int]] = set()  # Each program's first use.
        self._met: set[tuple[_FileId, int, int, int, int]] = set()

    def handle(self, task: Task, call: Syscall, args: Sequence[int], word_size: int) -> None:
        """Handle a call that takes, tests or drops a lock."""
        process, number, command = task.process, args[0] & 0xFFFFFFFF, args[1] & 0xFFFFFFFF
        link, is_flock = task.descriptor_link(number), call.name == "flock"
        file = _file_id(link)
        if file is None:
            return
        is_lease = not is_flock and command in LEASE_COMMANDS
        if is_flock:
            is_exclusive = bool(command & fcntl.LOCK_EX)
        else:
            is_exclusive = is_lease or task.read(args[2], 2) == struct.pack("h", fcntl.F_WRLCK)
        if is_lease:
            process.entangled = "uses a lease, which anyone's open can break"
        is_new_to_the_run = file not in self._lockers
        lockers = self._lockers.setdefault(file, {})
        lockers[process] = is_exclusive or lockers.get(process, False)
        rivals = self._holders(file, but=process)
        for other in rivals:
            if lockers[process] or lockers[other]:
                self._meet(file, process, other)
        if (use := (file, is_flock, process.id, len(process.execs))) not in self._seen:
            self._seen.add(use)
            path = task.descriptor_path(number) or b""
            tie(process, "lock", 0, path)
            self._share_with_ancestors(file, process, path)
            if not (rivals or is_lease) and _is_locked(link, is_flock, is_exclusive):
                process.entangled = "meets a lock that another holds"
                if is_new_to_the_run:
                    self._external.warn("foreign-lock", path)

    def is_held(self, path: bytes) -> bool:
        """Whether any process may have a lock on this file now."""
        real = disk.real(path)
        file = _file_id(real)
        if file is None:
            return False
        return bool(self._holders(file)) or any(
            _is_locked(real, is_flock, is_exclusive=True) for is_flock in (True, False)
        )

    def _holders(self, file: _FileId, but: LiveProcess | None = None) -> list[LiveProcess]:
        lockers = self._lockers.get(file, {})
        for ended in [process for process in lockers if not process.alive]:
            del lockers[ended]
        return [process for process in lockers if process is not but and _has_open(process, file)]

    def _share_with_ancestors(self, file: _FileId, process: LiveProcess, path: bytes) -> None:
        """A lock on an inherited descriptor is also theirs who handed it down, as in `flock 9`."""
        if process.execs and all(d.path != path for d in process.execs[-1].descriptors):
            return
        lockers = self._lockers[file]
        for above in process.ancestors():
            if above.alive and _has_open(above, file):
                lockers[above] = lockers[process] or lockers.get(above, False)
                self._meet(file, process, above)

    def _meet(self, file: _FileId, one: LiveProcess, other: LiveProcess) -> None:
        meeting = (file, one.id, len(one.execs), other.id, len(other.execs))
        if meeting not in self._met:
            self._met.add(meeting)
            group = new_group()
            tie(one, "lock", group)
            tie(other, "lock", group)


def _file_id(path: bytes) -> _FileId | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _has_open(process: LiveProcess, file: _FileId) -> bool:
    folder = b"/proc/%d/fd/" % process.pid
    try:
        return any(_file_id(folder + number) == file for number in os.listdir(folder))
    except OSError:
        return True  # It hides its descriptors, or has only just gone.


def _is_locked(path: bytes, is_flock: bool, is_exclusive: bool) -> bool:
    """Whether a lock of this sort would be refused now. flock can only be tested by taking it."""
    with contextlib.suppress(OSError), contextlib.ExitStack() as cleanup:
        if stat.S_IFMT(os.stat(path).st_mode) not in (stat.S_IFREG, stat.S_IFDIR):
            return False  # Opening a device or a FIFO has effects.
        try:
            descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
            cleanup.callback(os.close, descriptor)
            if is_flock:
                mode = fcntl.LOCK_EX if is_exclusive else fcntl.LOCK_SH
                fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
                return False
        except BlockingIOError:
            return True
        wanted = _FLOCK.pack(fcntl.F_WRLCK if is_exclusive else fcntl.F_RDLCK, 0, 0, 0, 0)
        found, *_ = _FLOCK.unpack(fcntl.fcntl(descriptor, fcntl.F_OFD_GETLK, wanted))
        return bool(found != fcntl.F_UNLCK)
    return False
