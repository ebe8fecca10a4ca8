"""The same run with fewer or more files in its container."""

import os
import stat
from collections.abc import Collection, Iterable, Iterator
from itertools import count, islice
from typing import TypeVar

from scicase.errors import UsageError
from scicase.filestate import KERNEL_FOLDERS, describe, is_within
from scicase.globs import Globs
from scicase.modify.edits import unreadable
from scicase.modify.mixing import MixingCheck
from scicase.provenance.roles import Roles
from scicase.record import Container, Entry, Recorded, Version
from scicase.store.writer import Writer
from scicase.text import printable

Held = TypeVar("Held", Entry, Version)


def drop_bytes(
    run: Recorded, name: str, patterns: Collection[bytes]
) -> tuple[Recorded, list[bytes]]:
    """Keep only the digests of the files that match. Return those files too."""
    container, trace, results, exit_code = run
    cwd = container.launch.cwd
    files: list[Entry | Version] = [*container.entries, *trace.versions, *results.written]
    held = {file.path for file in files if file.stored}
    dropped = held.intersection(os.path.join(cwd, pattern) for pattern in patterns)
    for pattern in (p for p in patterns if os.path.join(cwd, p) not in held):
        if not (matches := set(filter(Globs([pattern], cwd), held))):
            problem = f"{name} holds no file that matches {printable(pattern)}."
            raise UsageError(problem, f"`scicase review {name} --all` lists its files.")
        dropped |= matches
    inodes = {entry.inode for entry in container.entries if entry.path in dropped}
    dropped.update(entry.path for entry in container.entries if entry.inode in inodes)

    def lightened(files: Iterable[Held]) -> tuple[Held, ...]:
        return tuple(f._replace(stored=False) if f.path in dropped and f.size else f for f in files)

    lighter = Recorded(
        container._replace(entries=lightened(container.entries)),
        trace._replace(versions=lightened(trace.versions)),
        results._replace(written=lightened(results.written)),
        exit_code,
    )
    return lighter, sorted(dropped)


class Addition:
    """Packs files of this machine at their own paths. None may change what the run found."""

    def __init__(
        self,
        container: Container,
        absent: Collection[bytes],
        store: bytes,
        writer: Writer,
        with_caches: bool = False,
    ) -> None:
        self._container = container
        self._entries = {entry.path: entry for entry in container.entries}
        self._absent = absent
        self._forbidden = (*KERNEL_FOLDERS, store)
        self._writer = writer
        self._roles = None if with_caches else Roles(container)
        self._mixing = MixingCheck(container)
        self._inodes = count(max(entry.inode for entry in container.entries) + 1)
        self._complete = set(container.complete_folders)
        self.added: list[bytes] = []

    @property
    def container(self) -> Container:
        entries = tuple(sorted(self._entries.values()))
        return self._container._replace(
            entries=entries, complete_folders=tuple(sorted(self._complete))
        )

    def add(self, given: bytes) -> None:
        top, name = os.path.realpath(given), printable(given)
        above = [top, *_folders_above(top)]
        if top == b"/" or any(is_within(top, folder) for folder in self._forbidden):
            raise UsageError(f"{name} is never packed.", "Copy it elsewhere, and add the copy.")
        if any(path in self._absent and path not in self._entries for path in above):
            problem = f"The run made {name} itself, or depended on its not being there."
            raise UsageError(problem, "To run with it, use: repeat --give PATH=FILE")
        try:
            for folder in reversed(above[1:]):
                self._add_one(folder)
            waiting = [top]
            for path in waiting:
                if self._add_one(path) and os.path.isdir(path) and not os.path.islink(path):
                    inside = (os.path.join(path, name) for name in sorted(os.listdir(path)))
                    waiting += [p for p in inside if not self._is_left_out(p)]
                    self._complete.add(path)
        except OSError as error:
            raise unreadable(error.filename or given, error) from None

    def add_through_links(self, path: bytes) -> None:
        """Add a path, the links on the way to it, and the files that links inside it lead to."""
        waiting = [path]
        for wanted in waiting:
            known, here, ahead = len(self._entries), b"/", wanted.split(b"/")[::-1]
            while ahead and os.path.exists(wanted):
                here = os.path.normpath(os.path.join(here, ahead.pop()))
                if os.path.islink(here):
                    self._add_link(here)
                    target = os.path.join(os.path.dirname(here), os.readlink(here))
                    ahead += reversed(target.split(b"/"))
                    here = b"/"
            if os.path.exists(wanted):
                self.add(here)
                new = islice(reversed(self._entries.values()), len(self._entries) - known)
                waiting += [e.path for e in new if e.target and os.path.isfile(e.path)]

    def _add_link(self, path: bytes) -> None:
        try:
            for place in (*reversed([*_folders_above(path)]), path):
                self._add_one(place)
        except OSError as error:
            raise unreadable(path, error) from None

    def _is_left_out(self, path: bytes) -> bool:
        is_output = path in self._absent and path not in self._entries
        return (
            is_output
            or path in self._forbidden
            or bool(self._roles and self._roles.is_bookkeeping(path, written=False))
        )

    def _add_one(self, path: bytes) -> bool:
        status, old = os.lstat(path), self._entries.get(path)
        if old and stat.S_IFMT(old.mode) != stat.S_IFMT(status.st_mode):
            raise _changed(path)
        if old and not old.is_placeholder:
            return old.is_folder
        target = os.readlink(path) if stat.S_ISLNK(status.st_mode) else b""
        inode = next(self._inodes) if stat.S_ISREG(status.st_mode) else 0
        entry = old or describe(path, status, target, inode)._replace(links=1)
        if entry.is_file:
            if not entry.digest and (clash := self._mixing.clash(path)):
                raise UsageError(clash.problem("The run", printable(path)), clash.remedy)
            with open(path, "rb") as file:
                blob = self._writer.put_file(file.fileno())[-1]
            is_same = (
                entry.digest == blob.digest
                if entry.digest
                else (entry.size, entry.mtime_ns) == (blob.size, status.st_mtime_ns)
            )
            if not is_same:
                raise _changed(path)
            entry = entry._replace(digest=blob.digest, stored=True)
            self.added.append(path)
        names = (
            [p for p, e in self._entries.items() if e.inode == entry.inode]
            if entry.links > 1
            else []
        )
        self._entries.update((name, entry._replace(path=name)) for name in (*names, path))
        return True


def _changed(path: bytes) -> UsageError:
    problem = f"{printable(path)} has changed since the run."
    return UsageError(problem, "To run with it as it is now, use: repeat --give PATH=FILE")


def _folders_above(path: bytes) -> Iterator[bytes]:
    while path != b"/":
        yield (path := os.path.dirname(path))
