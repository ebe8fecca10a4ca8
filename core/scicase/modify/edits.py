"""Changes to a container's files."""

import os
import stat
import time
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from scicase.errors import NotFoundError, UsageError
from scicase.filestate import is_within, name_mark, split_marks
from scicase.provenance.lookup import follow_links
from scicase.record import STDIN, Container, Descriptor, Entry, Survey
from scicase.software.survey import merged
from scicase.store.writer import Blob, Writer
from scicase.text import printable

_SECOND, _MILLISECOND = 1_000_000_000, 1_000_000

OWN_FOLDER = stat.S_IFDIR
"""The mode of an edit that turns a link into a copy of the folder that it leads to."""


class Edit(NamedTuple):
    """What is to be at a path.

    Mode 0 removes it. A regular file's mode without permission bits keeps those of the old file.
    Only that name changes: a link there is replaced, and other hard links keep their bytes.
    """

    path: bytes
    mode: int
    source: bytes = b""  # A file of this machine, or a link's target.
    data: bytes = b""  # The bytes, if there is no source.
    mtime_ns: int = 0  # Only the order among the edits counts.
    blob: Blob | None = None  # Bytes that the store has, in place of `source` and `data`.


class Upgrade(NamedTuple):
    """What a repeat with other versions of packages carries, besides its edits."""

    words: tuple[str, ...] = ()  # For each package, from which version to which.
    paths: tuple[bytes, ...] = ()
    survey: Survey = Survey()

    def applied_to(self, container: Container) -> Container:
        if not self.words:
            return container
        return container._replace(survey=merged(container.survey, self.survey, set(self.paths)))


def apply_edits(container: Container, edits: Sequence[Edit], writer: Writer) -> Container:
    for edit in (edit for edit in edits if edit.path == STDIN):
        piped = Descriptor(0, "pipe", os.O_RDONLY, digest=store_edit(edit, writer).digest)
        others = (d for d in container.launch.descriptors if d.number)
        container = container._replace(
            launch=container.launch._replace(descriptors=(piped, *others))
        )
    for path in sorted({edit.path for edit in edits if edit.mode == OWN_FOLDER}):
        container = _with_own_folder(container, path)
    edits = [edit for edit in edits if edit.path != STDIN and edit.mode != OWN_FOLDER]
    if not edits:
        return container
    entries = {entry.path: entry for entry in container.entries}
    complete = set(container.complete_folders)
    unseen = {folder: split_marks(marks) for folder, marks in container.unseen}
    inodes = count(max(entry.inode for entry in container.entries) + 1)
    times = _times(container, entries, edits)
    for edit in _with_parents(edits, entries):
        folder, name = os.path.split(edit.path)
        old, time_ns = entries.get(edit.path), times.get(edit.mtime_ns, min(times.values()))
        was_left_out = name_mark(name) in unseen.get(folder, ())
        unseen.get(folder, set()).discard(name_mark(name))
        behind = entries.get(follow_links(edit.path, entries)) if old and old.target else None
        if old and stat.S_IFMT(old.mode) != stat.S_IFMT(edit.mode):
            gone = [p for p in entries if is_within(p, edit.path)] if old.is_folder else [edit.path]
            for path in gone:
                _unlink(entries, entries.pop(path))
            old = None
        if old is None and folder in entries:
            entries[folder] = entries[folder]._replace(mtime_ns=time_ns)
        if stat.S_ISREG(edit.mode):
            blob = store_edit(edit, writer)
            mode = behind.mode if behind and behind.is_file else stat.S_IFREG | 0o644
            new = old or Entry(edit.path, mode, 0, 0, 0, inode=next(inodes))
            if new.digest != blob.digest:
                new = new._replace(
                    size=blob.size,
                    digest=blob.digest,
                    mtime_ns=time_ns,
                    atime_ns=time_ns,
                    sparse=False,
                )
            new = new._replace(mode=edit.mode if stat.S_IMODE(edit.mode) else new.mode, stored=True)
            if new.links > 1 and new != old:
                new = new._replace(inode=next(inodes), links=1)
                _unlink(entries, old)
            entries[edit.path] = new
        elif edit.mode:
            entries[edit.path] = Entry(edit.path, edit.mode, 0, time_ns, time_ns, edit.source)
            if stat.S_ISDIR(edit.mode) and not old and not was_left_out:
                complete.add(edit.path)
    folders = {path for path, entry in entries.items() if entry.is_folder}
    return container._replace(
        entries=tuple(sorted(entries.values())),
        complete_folders=tuple(sorted(complete & folders)),
        unseen=tuple((f, "".join(sorted(marks))) for f, marks in unseen.items() if f in folders),
    )


def _unlink(entries: dict[bytes, Entry], old: Entry | None) -> None:
    """The other names of a file that loses one have a link less."""
    if old and old.is_file and old.links > 1:
        for entry in [e for e in entries.values() if e.inode == old.inode]:
            entries[entry.path] = entry._replace(links=old.links - 1)


def copied_folder(entries: Mapping[bytes, Entry], folder: bytes, to: bytes) -> list[Entry]:
    """A folder's entries at another path. Links that lead out of it still lead to the same."""
    copies, last_inode = [], max(entry.inode for entry in entries.values())
    for entry in (e for e in entries.values() if is_within(e.path, folder)):
        path, target = to + entry.path[len(folder) :], entry.target
        there = os.path.normpath(os.path.join(os.path.dirname(entry.path), target))
        if target and not target.startswith(b"/") and not is_within(there, folder):
            target = os.path.relpath(there, os.path.dirname(path))
        inode = last_inode + entry.inode if entry.inode else 0
        copies.append(entry._replace(path=path, target=target, inode=inode, mount=False))
    return copies


def _with_own_folder(container: Container, link: bytes) -> Container:
    entries = {entry.path: entry for entry in container.entries}
    folder = follow_links(link, entries)
    entries.update((entry.path, entry) for entry in copied_folder(entries, folder, link))

    def both(path: bytes) -> list[bytes]:
        return [path, link + path[len(folder) :]] if is_within(path, folder) else [path]

    return container._replace(
        entries=tuple(sorted(entries.values())),
        complete_folders=tuple(sorted({p for f in container.complete_folders for p in both(f)})),
        listings=tuple(own._replace(path=p) for own in container.listings for p in both(own.path)),
        unseen=tuple((p, marks) for f, marks in container.unseen for p in both(f)),
    )


def _with_parents(edits: Sequence[Edit], entries: dict[bytes, Entry]) -> Iterator[Edit]:
    """The edits by path, each after those that make its missing folders.

    The caller applies each edit to `entries` before it takes the next.
    """
    for edit in sorted(edits, key=lambda edit: edit.path):
        missing, path = [], edit.path
        while (path := os.path.dirname(path)) not in entries:
            missing.append(path)
        if edit.mode and not entries[path].is_folder:
            problem = (
                f"Cannot put a file at {printable(edit.path)}: {printable(path)} is no folder."
            )
            raise UsageError(problem, "Check the path.")
        if edit.mode:
            yield from (Edit(folder, stat.S_IFDIR | 0o755) for folder in reversed(missing))
        yield edit


def _times(
    container: Container, entries: dict[bytes, Entry], edits: Sequence[Edit]
) -> dict[int, int]:
    """For each `mtime_ns` among the edits, the time that their files get.

    It is newer than all else, so that make sees a change; and the same at each repeat, so that
    steps can be reused. Python's caches go by whole seconds, so it lies in a later second than the
    replaced file's.
    """
    now = time.time_ns()
    newest = max(
        (e.mtime_ns for e in container.entries if e.is_file and e.mtime_ns <= now), default=0
    )
    olds = (entries.get(follow_links(edit.path, entries)) for edit in edits)
    replaced = (old.mtime_ns for old in olds if old and old.mtime_ns <= now)
    first = max(newest + _MILLISECOND, (max(replaced, default=0) // _SECOND + 1) * _SECOND + 1)
    order = sorted({edit.mtime_ns for edit in edits})
    times = {given: first + rank * 1000 for rank, given in enumerate(order)}
    # What the run makes must be newer still.
    time.sleep(max(max(times.values()) + 30 * _MILLISECOND - now, 0) / _SECOND)
    return times


def store_edit(edit: Edit, writer: Writer) -> Blob:
    if edit.blob and edit.blob.size:
        if not writer.has(bytes.fromhex(edit.blob.digest)):
            problem = f"The run that held {printable(edit.path)} has just been removed."
            raise NotFoundError(problem, "Choose another run.")
        return edit.blob
    if not edit.source:
        return writer.put_bytes(edit.data)[-1]
    try:
        with open(edit.source, "rb") as file:
            if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
                return writer.put_file(file.fileno())[-1]
            return writer.put_stream(iter(lambda: file.read(1 << 20), b""))  # A pipe, as from <(…).
    except OSError as error:
        raise unreadable(edit.source, error) from None


def unreadable(path: bytes, error: OSError) -> UsageError:
    problem = f"Cannot read {printable(path)}: {error.strerror}."
    return UsageError(problem, "Check the path, which is taken from the current folder.")
