"""Decides when a file gets a new version, who wrote each, and which one a reader saw.

Writes and closes are never traced. A version is a *draft* from the moment that a process opens the
file for writing. It is *sealed* when another process needs its bytes, or when its writers are done.
"""

import os
from collections.abc import Callable, Iterable
from itertools import count

from scicase.filestate import Lstat, Signature, signature, size_and_mtime, size_of
from scicase.record import Change, Version
from scicase.trace.linux.disk import lstat_or_none
from scicase.trace.linux.tasks import LiveProcess
from scicase.trace.model.held_files import fingerprint, is_held, may_change_unseen
from scicase.trace.model.journal import Journal
from scicase.trace.model.shadow_tree import File
from scicase.trace.model.snapshots import Snapshot, Snapshots
from scicase.trace.protocol import Message, RunWarning, Sealed


class Draft:
    """A version that is being written."""

    def __init__(self, path: bytes, opener: LiveProcess, base: int | None, state: Signature):
        self.path = path
        self.base = base
        self.opener = opener
        self.writers = {opener: None}
        self.appending = False
        self.prefixes: list[tuple[int, int]] = []
        # The process and the exec that the journal last saw open it.
        self.journalled: tuple[int, int] | None = None
        # A shell that only opens a file for its children is no writer. It is credited if the
        # file changes while none of them is running.
        self.opener_wrote = False
        self.inheritors = 0
        self.last_seen = state

    def note_opener_writes(self, state: Signature) -> None:
        """Credit the opener if the file has changed while no inheritor was running."""
        if not self.inheritors and size_and_mtime(state) != size_and_mtime(self.last_seen):
            self.opener_wrote = True

    def credited(self) -> tuple[int, ...]:
        """Return the ids of the processes that count as the version's writers."""
        only_opened = len(self.writers) > 1 and not self.opener_wrote
        return tuple(w.id for w in self.writers if not (only_opened and w is self.opener))


class FileHistory:
    """One file's latest sealed version, and the draft that follows it."""

    __slots__ = (
        "draft",
        "fingerprint",
        "holders",
        "last_writers",
        "number",
        "path",
        "size",
        "snapshot",
    )

    def __init__(self) -> None:
        self.number: int | None = None
        self.snapshot: Snapshot | None = None
        self.path = b""
        self.size: int | None = None  # As the journal has it.
        self.draft: Draft | None = None
        self.last_writers: tuple[LiveProcess, ...] = ()
        self.holders: tuple[LiveProcess, ...] = ()  # Could still write when it was sealed.
        self.fingerprint: bytes | None = None  # Of its bytes then, if a mapping may change them.


class VersionTracker:
    """Keeps each file's history, and reports its versions as they are sealed.

    `container_has` says whether an original file is stored already, as in a repeat.
    `live_pids` gives the run's processes.
    """

    def __init__(
        self,
        post: Callable[[Message], None],
        snapshots: Snapshots,
        journal: Journal,
        container_has: Callable[[bytes], bool],
        live_pids: Callable[[], Iterable[int]],
    ):
        self._live_pids = live_pids
        self._journal = journal
        self._post = post
        self._snapshots = snapshots
        self._container_has = container_has
        self._numbers = count()
        self._lstat: Lstat = lstat_or_none
        self._histories: dict[File, FileHistory] = {}
        self._drafts: dict[LiveProcess, dict[File, Draft]] = {}

    def is_untouched(self, file: File) -> bool:
        """Whether the run has neither read nor written the file's bytes."""
        return file not in self._histories

    def was_written(self, file: File) -> bool:
        """Whether the run has opened the file for writing, or moved it."""
        history = self._histories.get(file)
        return history is not None and bool(history.draft or history.last_writers)

    def has_pending_prefixes(self, file: File) -> bool:
        """Whether earlier versions exist only as the start of the file, and are not stored yet."""
        history = self._histories.get(file)
        return bool(history and history.draft and history.draft.prefixes)

    def version(self, file: File) -> int | None:
        """Return the number of the file's latest sealed version, if it has one."""
        history = self._histories.get(file)
        return history.number if history else None

    def ensure_sealed(self, file: File) -> FileHistory:
        """Make sure that the file's present bytes are, or will be, a stored version."""
        history = self._histories.get(file)
        if history is None:
            return self._seal_original(file)
        if history.draft or history.last_writers:
            self._seal(file, history)
        return history

    def is_changing(self, file: File) -> bool:
        """Whether it may be written to without any further open."""
        history = self._histories.get(file)
        return history is not None and bool(history.draft or history.holders)

    def read(self, process: LiveProcess, file: File) -> bytes | None:
        """Record that a process reads the file's present version, sealing that if need be.

        Return the version's path, or None if the version does not cover the read: the process reads
        its own draft, or a writer still holds the file.
        """
        history = self._histories.get(file)
        if history is None or history.draft or history.last_writers:
            if self._own_draft(process, file):
                return None
            history = self.ensure_sealed(file)
        if (number := history.number) is not None:
            if number not in process.reads:
                process.report_live(number)
            process.reads[number] = process.reads.get(number, 0) + 1
            process.read_in[number] = process.epoch
        return None if history.holders else history.path

    def measure(self, process: LiveProcess, file: File) -> None:
        """Note the size that a process sees of a file which another may be writing."""
        history = self._histories.get(file)
        if history is None or not (history.draft or history.holders):
            return
        if history.draft and history.draft.journalled == (process.id, len(process.execs)):
            return
        if (status := lstat_or_none(file.path)) and status.st_size != history.size:
            history.size = status.st_size
            self._journal.add(Change("measured", 0, file.path, number=status.st_size))
            if history.draft:
                history.draft.journalled = None

    def inherit_for_reading(self, process: LiveProcess, file: File, redirected: bool) -> None:
        """Record a file that a program starts with, open for reading.

        If it is `redirected`, that is, standard input that nobody has read yet, the read is taken
        from the shell that opened it.
        """
        known = self.version(file) in process.reads
        self.read(process, file)
        number = self.version(file)
        if known or not redirected or number is None:
            return
        opener = process.parent
        while opener and number not in opener.reads:
            opener = None if opener.execs else opener.parent
        if opener and not (opener.execs and _is_stdin(opener, file)):
            opener.reads[number] -= 1
            if not opener.reads[number]:
                del opener.reads[number]

    def before_write(self, process: LiveProcess, file: File, empties: bool, appends: bool) -> None:
        """At the entry to an open for writing, store the bytes that it puts at risk."""
        draft = self._own_draft(process, file)
        if draft and (appends or not draft.prefixes):
            return
        history = self._histories.get(file)
        if history is None:
            if empties:
                return
            history = self._seal_original(file)
        elif history.draft or history.last_writers:
            self._seal(file, history, store=False)
            if appends:
                return  # Its bytes stay in place, and are stored as a prefix of the next version.
        self._store_now(file, history)

    def after_write(
        self, process: LiveProcess, file: File, path: bytes, empties: bool, appends: bool
    ) -> None:
        """After a successful open for writing, begin a draft or go on with the present one."""
        is_new = file.entry is None and file not in self._histories
        history = self._histories.setdefault(file, FileHistory())
        if draft := history.draft:
            draft.appending &= appends
            if empties:
                draft.base = None
        else:
            base = None if empties else history.number
            draft = self._begin(file, history, path, process, base, is_new)
            draft.appending = appends
            for holder in history.holders:
                if holder.alive:
                    draft.writers[holder] = None
                    draft.opener_wrote = True
        if draft.journalled != (opener := (process.id, len(process.execs))):
            draft.journalled, history.size = opener, None
            process.report_live(path)
            if not is_new:
                self._journal.add(Change("write", process.id, path, number=int(not empties)))

    def opened_earlier(self, file: File) -> None:
        """Credit the opener with any bytes in a file whose open was recorded late."""
        history = self._histories.get(file)
        if history and history.draft and size_of(history.draft.last_seen):
            history.draft.opener_wrote = True

    def write_failed(self, file: File) -> None:
        """After a failed open for writing, store the version that was to become a prefix."""
        history = self._histories.get(file)
        if history and history.snapshot and not history.draft:
            self._snapshots.store_soon(history.snapshot, file.path)

    def inherit_for_writing(self, process: LiveProcess, file: File, redirected: bool) -> None:
        """Count a program as a writer of a file that it starts with.

        `redirected` means as standard output or error, for which the opener gets no credit.
        """
        history = self._histories.get(file)
        if history is None or history.draft is None:
            self.before_write(process, file, empties=False, appends=False)
            history = self._histories[file]
            opener = next((p for p in history.holders if p.alive), process)
            self._begin(file, history, file.path, opener, history.number)
        draft = history.draft
        assert draft is not None
        if process is draft.opener or not redirected:
            draft.opener_wrote = True
        if process not in draft.writers:
            if status := lstat_or_none(file.path):
                draft.note_opener_writes(signature(status))
            draft.writers[process] = None
            process.report_live(draft.path)
            draft.inheritors += 1
            self._drafts.setdefault(process, {})[file] = draft

    def before_removal(self, process: LiveProcess, file: File) -> None:
        """Store a file's present version before one of its names goes."""
        self.before_write(process, file, empties=True, appends=False)

    def removed(self, file: File) -> None:
        """Forget a file with no name left. A draft that only its writer saw leaves no version."""
        history = self._histories.pop(file, None)
        if history and history.draft:
            for writer in history.draft.writers:
                self._drafts.get(writer, {}).pop(file, None)

    def unlinked(self, process: LiveProcess, file: File, path: bytes) -> None:
        """Handle the removal of one name while another stays, which may complete a move."""
        history = self._histories.get(file)
        written_as = history and (history.draft.path if history.draft else history.path)
        self.metadata_changed(file)
        if written_as == path and self.was_written(file):
            self.read(process, file)
            self.moved(process, file, file.path)

    def moved(self, process: LiveProcess, file: File, path: bytes) -> None:
        """Record a move as reading one path and writing another, as it is across file systems."""
        history = self._histories.get(file)
        if history is None:
            self.metadata_changed(file)  # It is unreadable, so there are no bytes to follow.
        elif history.draft:
            history.draft.path = path
        elif history.snapshot and (status := lstat_or_none(path)):
            self.metadata_changed(file)
            history.last_writers = (process,)
            self._report_sealed(file, path, status, (process.id,), history.number)

    def metadata_changed(self, file: File) -> None:
        """Follow a file whose path, links or times the run changed, but not its bytes."""
        status = lstat_or_none(file.path)
        history = self._histories.get(file)
        if status:
            file.signature = signature(status)
        if history and history.snapshot and not history.draft:
            self._snapshots.follow(history.snapshot, file.path)

    def before_attributes(self, file: File) -> None:
        """Store a file before its mode makes it unreadable, or new times hide a write."""
        history = self._histories.get(file)
        if history and not history.draft:
            self._store_now(file, self.ensure_sealed(file))

    def program_replaced(self, process: LiveProcess) -> None:
        """At an exec, seal what the old program wrote and closed, for the new one to read."""
        for file, draft in list(self._drafts.get(process, {}).items()):
            if self._own_draft(process, file) and file.names and not _is_held(file, draft):
                self._seal(file, self._histories[file], is_free=True)

    def process_ended(self, process: LiveProcess) -> None:
        """Seal the drafts that nobody can write to any more."""
        for file, draft in self._drafts.pop(process, {}).items():
            history = self._histories.get(file)
            if history is None or history.draft is not draft or not file.names:
                continue
            if process is not draft.opener and (status := lstat_or_none(file.path)):
                draft.inheritors -= 1
                draft.last_seen = signature(status)
            if not draft.appending and not draft.inheritors and not _is_held(file, draft):
                self._seal(file, history, is_free=True)

    def finish(self, lstat: Lstat) -> None:
        """Seal all that is still open at the end of the run, using a cached `lstat`."""
        self._lstat = lstat
        for file, history in self._histories.items():
            if not file.names:
                continue  # Only links that the run never saw are left.
            if history.holders and not history.draft:
                # A write through a mapping may leave the signature as it was.
                self._continue(file, history)
            if history.draft or history.last_writers:
                self._seal(file, history)

    def _own_draft(self, process: LiveProcess, file: File) -> Draft | None:
        """Return the file's draft, if this process opened it and is its only writer."""
        history = self._histories.get(file)
        draft = history.draft if history else None
        return draft if draft and draft.opener is process and len(draft.writers) == 1 else None

    def _seal_original(self, file: File) -> FileHistory:
        history = self._histories[file] = FileHistory()
        history.snapshot = self._snapshots.new(file.signature, [])
        history.snapshot.safe = file.entry is not None and self._container_has(file.entry.path)
        history.number = next(self._numbers)
        entry = file.entry
        history.path = entry.path if entry else file.path
        size, mtime_ns = size_and_mtime(file.signature)
        version = Version(history.path, size, file.mode, mtime_ns, (), None)
        self._post(
            Sealed(history.number, version, history.snapshot.id, entry.inode if entry else 0)
        )
        self._snapshots.store_soon(history.snapshot, file.path)
        return history

    def _begin(
        self,
        file: File,
        history: FileHistory,
        path: bytes,
        opener: LiveProcess,
        base: int | None,
        is_new: bool = False,
    ) -> Draft:
        status = None if is_new else lstat_or_none(path)
        draft = Draft(path, opener, base, signature(status) if status else file.signature)
        if (snapshot := history.snapshot) and not snapshot.safe and base is not None:
            draft.prefixes, snapshot.prefixes = snapshot.prefixes, []
            draft.prefixes.append((snapshot.id, size_of(snapshot.signature)))
        history.draft = draft
        self._drafts.setdefault(opener, {})[file] = draft
        return draft

    def _continue(self, file: File, history: FileHistory) -> None:
        """Begin a draft for a file that changed without a new open, through a kept descriptor."""
        writers = history.holders or history.last_writers
        draft = self._begin(file, history, file.path, writers[0], history.number)
        draft.writers = dict.fromkeys(writers)
        draft.opener_wrote = True

    def _seal(
        self, file: File, history: FileHistory, store: bool = True, is_free: bool = False
    ) -> None:
        """Seal whatever has been written since the last version. `is_free`: nobody holds it."""
        status = self._lstat(file.path)
        if status is None:
            return
        state = signature(status)
        if history.draft is None:
            assert history.snapshot is not None
            # The file's own signature is the newer one if it was found again under another name.
            looks_the_same = state == history.snapshot.signature or (
                state == file.signature and not history.holders
            )
            if looks_the_same and not _has_changed_unseen(file, history):
                return
            if not history.holders:
                self._post(RunWarning("outsider", file.path))
            history.snapshot.safe = True  # Too late to keep it, or to call it a prefix.
            self._continue(file, history)
        draft = history.draft
        assert draft is not None
        draft.note_opener_writes(state)
        history.draft = None
        history.snapshot = self._snapshots.new(state, draft.prefixes)
        history.last_writers = tuple(draft.writers)
        history.holders, history.fingerprint = (), None
        self._report_sealed(file, draft.path, status, draft.credited(), draft.base)
        if not is_free and _is_held(file, draft):
            history.holders = tuple(w for w in draft.writers if w.alive) or history.last_writers
            if store or not draft.appending:
                if may_change_unseen(file.path, self._live_pids()):
                    history.fingerprint = fingerprint(file.path)
                self._store_now(file, history)
        elif store:
            self._snapshots.store_soon(history.snapshot, file.path)

    def _report_sealed(
        self,
        file: File,
        path: bytes,
        status: os.stat_result,
        writers: tuple[int, ...],
        base: int | None,
    ) -> None:
        history = self._histories[file]
        assert history.snapshot is not None
        history.number, history.path, history.size = next(self._numbers), path, status.st_size
        self._journal.add(Change("sealed", 0, file.path, number=history.number))
        version = Version(path, status.st_size, status.st_mode, status.st_mtime_ns, writers, base)
        self._post(Sealed(history.number, version, history.snapshot.id, 0))

    def _store_now(self, file: File, history: FileHistory) -> None:
        if history.snapshot:
            self._snapshots.store_now(history.snapshot, file.path)


def _is_held(file: File, draft: Draft) -> bool:
    return is_held(file.path, [writer.pid for writer in draft.writers if writer.alive])


def _has_changed_unseen(file: File, history: FileHistory) -> bool:
    """Whether its bytes have changed under the same signature, as they can through a mapping."""
    return history.fingerprint is not None and history.fingerprint != fingerprint(file.path)


def _is_stdin(process: LiveProcess, file: File) -> bool:
    """Whether the process was itself started with the file as its input."""
    return any(d.number == 0 and d.path == file.path for d in process.execs[-1].descriptors)
