"""Opens that make or empty a file, without a second stop: the file itself shows their result."""

import os
import time
from collections.abc import Sequence
from typing import NamedTuple

from scicase.filestate import Signature, clock_tick, signature
from scicase.trace.linux import disk, ptrace
from scicase.trace.linux.disk import lstat_or_none
from scicase.trace.linux.syscalls import Syscall
from scicase.trace.linux.tasks import OnExit, Task
from scicase.trace.model.handlers import Handlers
from scicase.trace.model.resolver import Place
from scicase.trace.model.shadow_tree import File
from scicase.trace.model.versions import VersionTracker

_PATIENCE_SECONDS, _PATIENCE_INSIDE_SECONDS = 0.05, 10
_PAUSE_SECONDS = 0.00005


class _Open(NamedTuple):
    task: Task
    call: list[int]  # Its number and arguments.
    place: Place
    before: Signature | None
    on_exit: OnExit


class UnotifyCreates:
    """Records such an open afterwards, from what the file looks like.

    At most one is under way, since each is settled before any other event is recorded.
    """

    def __init__(self, handlers: Handlers, versions: VersionTracker) -> None:
        self._handlers = handlers
        self._versions = versions
        self.under_way: _Open | None = None

    def begin(self, task: Task, number: int, call: Syscall, args: Sequence[int]) -> bool:
        """Start on an open with O_CREAT.

        Return False, with nothing recorded, if only a second stop can tell its result.
        """
        flags = args[call.detail or 0]
        place = self._handlers.opened_place(task, call.path_args[0], args, flags)
        if place is None:
            return True
        before = None
        if isinstance(place.node, File) and not flags & os.O_EXCL:
            before = self._state_that_emptying_changes(place) if flags & os.O_TRUNC else None
            if before is None:
                return False
        elif place.folder and not place.node and not disk.access(place.folder.prefix, os.W_OK):
            return False
        if on_exit := self._handlers.open_at(task, place, flags):
            self.under_way = _Open(task, [number, *args], place, before, on_exit)
        return True

    def _state_that_emptying_changes(self, place: Place) -> Signature | None:
        """Return the file's signature if emptying it is sure to change that, and else None."""
        assert isinstance(place.node, File)
        if self._versions.was_written(place.node):
            return None
        status = lstat_or_none(place.path)
        if status is None or not disk.access(place.path, os.W_OK):
            return None
        is_old = time.time_ns() - status.st_ctime_ns > clock_tick(status.st_ctime_ns)
        return signature(status) if is_old else None

    def settle(self, tid: int) -> None:
        """Record the open that is under way, now that task `tid` has stopped or ended.

        If that is the opener, its call is over. Otherwise this waits for it.
        """
        opening, self.under_way = self.under_way, None
        assert opening is not None
        if tid != opening.task.tid:
            _wait_for(opening)
        if opening.before is not None and not _shows(opening):
            opening.on_exit(-1)
            return
        opening.on_exit(0)  # For a new file, it looks for itself.
        assert opening.place.folder is not None
        file = opening.place.folder.children.get(opening.place.name)
        if isinstance(file, File):
            self._versions.opened_earlier(file)

    def settle_if_shown(self) -> None:
        """Record the open that is under way, if its file has appeared or changed."""
        if self.under_way and _shows(self.under_way):
            self.settle(self.under_way.task.tid)


def _shows(opening: _Open) -> bool:
    status = lstat_or_none(opening.place.path)
    return status is not None and signature(status) != opening.before


def _wait_for(opening: _Open) -> None:
    """Wait until the open is over.

    A failed one leaves no sign, so in the end its task is stopped to be sure.
    """
    task, start = opening.task, time.monotonic()
    while not _shows(opening):
        try:
            if task.proc_file("stat").rpartition(b") ")[2][:1] in b"tZX":
                return
            patience = _PATIENCE_INSIDE_SECONDS if _is_inside(opening) else _PATIENCE_SECONDS
            if time.monotonic() - start > patience:
                ptrace.interrupt(task.tid)
        except OSError:
            return
        time.sleep(_PAUSE_SECONDS)


def _is_inside(opening: _Open) -> bool:
    """Whether the task is still in the open, as on a slow disk. An interrupt would fail it."""
    fields = opening.task.proc_file("syscall").split()
    return [int(field, 0) for field in fields[:7] if field != b"running"] == opening.call
