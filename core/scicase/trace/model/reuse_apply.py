"""Applies a cached step in place of running it. What that does is recorded as the process's own."""

import contextlib
import os
import stat
from collections.abc import Callable, Iterator

from scicase import libc
from scicase.filestate import make_special
from scicase.full_write import write_all
from scicase.record import Change
from scicase.trace.debug_log import log
from scicase.trace.linux import disk
from scicase.trace.linux.tasks import Task
from scicase.trace.model.mutations import Mutations
from scicase.trace.model.reads import Reads
from scicase.trace.model.reuse_check import ReuseCheck
from scicase.trace.model.shadow_tree import Folder
from scicase.trace.protocol import Answer, CacheEntry, CacheLookup, NextBytes, Pieces, Question
from scicase.trace.streams import Streams

_ZEROS = bytes(1 << 16)
_Pieces = Iterator[bytes | int | None]


class HalfDoneError(Exception):
    """Some of a step's outputs are in place and the rest cannot be, so the run must not go on."""

    def __init__(self, errno: int) -> None:
        self.errno = errno


class StepReplayer:
    """Asks the caller for cache entries at each exec, and applies the first that fits."""

    def __init__(
        self,
        ask: Callable[[Question], Answer],
        check: ReuseCheck,
        reads: Reads,
        mutations: Mutations,
        streams: Streams,
    ) -> None:
        self._ask = ask
        self._check = check
        self._reads = reads
        self._mutations = mutations
        self._streams = streams

    def take_over(self, task: Task, environment: bytes) -> int | None:
        """Try to reuse the exec just made. Return its exit status, or None to let it run."""
        process = task.process
        if any(above.name == b"timeout" for above in process.ancestors()):
            log("runs: under `timeout`, how long it takes matters", process)
            return None
        question = CacheLookup(process.execs[-1], environment, declined=0)
        while isinstance(entry := self._ask(question), CacheEntry):
            mismatch = self._check.mismatch(entry)
            if mismatch is None:
                return self._reuse(task, entry)
            log(f"a cached step does not fit: {mismatch}", process)
            question = question._replace(declined=question.declined + 1)
        log("runs: no cached step fits", process)
        return None

    def _reuse(self, task: Task, entry: CacheEntry) -> int | None:
        with contextlib.ExitStack() as cleanup:
            copies = {}
            for number in (*entry.appended, *dict(entry.offsets)):
                try:
                    copies[number] = libc.copy_descriptor(task.tid, number)
                except OSError as error:
                    log(f"runs: cannot copy descriptor {number} ({error.strerror})", task.process)
                    return None
                cleanup.callback(os.close, copies[number])
            log("is reused: a cached step fits, and its effects follow", task.process)
            try:
                self._carry_out(task, entry, copies)
            except OSError as error:
                raise HalfDoneError(error.errno or 0) from error
            return entry.exit_code

    def _carry_out(self, task: Task, entry: CacheEntry, copies: dict[int, int]) -> None:
        task.process.reused = True
        pieces = self._pieces(self._ask(NextBytes()))
        self._note_inputs(task, entry)
        filled = set(entry.filled)
        for index, change in enumerate(entry.changes):
            self._change(task, change, pieces if index in filled else iter(()))
        for number in entry.appended:
            _append(pieces, copies[number])
        for stream in entry.printed:
            _append(pieces, self._streams.theirs[stream])
        for number, offset in entry.offsets:
            os.lseek(copies[number], offset, os.SEEK_SET)

    def _pieces(self, answer: Answer) -> _Pieces:
        while isinstance(answer, Pieces) and answer.pieces:
            yield from answer.pieces
            answer = self._ask(NextBytes())

    def _note_inputs(self, task: Task, entry: CacheEntry) -> None:
        """Record the cached step's reads and looks as this process's."""
        for condition in entry.conditions:
            if condition.seen:
                place = self._reads.at_path(task, condition.path, follow=False)
                if condition.digest:
                    self._reads.read(task.process, place)
                else:
                    self._reads.look(task.process, place)
                if condition.names is not None and isinstance(place.node, Folder):
                    self._reads.list_folder(task.process, place.node)

    def _change(self, task: Task, change: Change, pieces: _Pieces) -> None:
        """Make one change to the real tree, and record it as a traced call would be."""
        process, mutations, path = task.process, self._mutations, disk.real(change.path)
        place = self._reads.at_path(task, change.path, follow=False)
        is_file = change.operation == "write" or stat.S_ISREG(change.mode)
        if change.operation in ("create", "write") and is_file:
            flags = os.O_WRONLY | os.O_CREAT | (0 if change.number == 1 else os.O_TRUNC)
            on_exit = mutations.write(process, place, flags)
            descriptor = os.open(path, flags | os.O_NOFOLLOW, 0o600)
            try:
                if change.mode:
                    os.fchmod(descriptor, stat.S_IMODE(change.mode))
                if on_exit:
                    on_exit(descriptor)
                _fill(pieces, descriptor)
            finally:
                os.close(descriptor)
            return
        if change.operation == "create":
            on_exit = mutations.make(process, place)
            make_special(path, change.mode, change.source)
        elif change.operation == "remove":
            on_exit = mutations.remove(process, place)
            if isinstance(place.node, Folder):
                os.rmdir(path)
            else:
                os.unlink(path)
        elif change.operation == "attributes":
            on_exit = mutations.set_attributes(process, place)
            _set_attributes(path, change)
        elif change.operation == "rename":
            source = self._reads.at_path(task, change.source, follow=False)
            on_exit = mutations.rename(process, source, place, 0)
            os.rename(disk.real(change.source), path)
        else:
            source = self._reads.at_path(task, change.source, follow=False)
            on_exit = mutations.link(process, source, place)
            os.link(disk.real(change.source), path, follow_symlinks=False)
        if on_exit:
            on_exit(0)


def _set_attributes(path: bytes, change: Change) -> None:
    if change.mode and not stat.S_ISLNK(change.mode):
        os.chmod(path, stat.S_IMODE(change.mode))
    if change.number == 0:
        os.utime(path, follow_symlinks=False)
    elif change.number is not None:
        os.utime(path, ns=(change.number, change.number), follow_symlinks=False)


def _fill(pieces: _Pieces, descriptor: int) -> None:
    """Replace a file's bytes, if any are to come."""
    for number, piece in enumerate(pieces):
        if number == 0:
            os.ftruncate(descriptor, 0)
        if piece is None:
            return
        if isinstance(piece, int):
            os.ftruncate(descriptor, os.lseek(descriptor, piece, os.SEEK_CUR))
        else:
            write_all(descriptor, piece)


def _append(pieces: _Pieces, descriptor: int) -> None:
    """Write one file's pieces at a descriptor's offset."""
    while (piece := next(pieces)) is not None:
        if isinstance(piece, int):
            for start in range(0, piece, len(_ZEROS)):
                write_all(descriptor, _ZEROS[: piece - start])
        else:
            write_all(descriptor, piece)
