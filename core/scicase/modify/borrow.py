"""Takes what a container lacks from this machine, while the repeat waits."""

import contextlib
import os
import re
import stat
from collections.abc import Collection, Iterator
from itertools import count

from scicase.filestate import KERNEL_FOLDERS, describe, is_within, lstat_or_none, make_special
from scicase.record import Container, Entry
from scicase.store.writer import Writer
from scicase.trace.protocol import Borrow, BorrowReply

_NO_LINKS = os.O_NOFOLLOW | os.O_CLOEXEC
_SOFTWARE = re.compile(rb"^/(usr|lib\w*)/|/(site|dist)-packages/|/lib/python\d|/R/[^/]*library/")


class Borrower:
    def __init__(
        self,
        container: Container,
        root: bytes,
        off_limits: Collection[bytes],
        store: bytes,
        writer: Writer,
        only_software: bool = False,
    ) -> None:
        """Nothing in `off_limits` is lent: this machine may well have the audit's own outputs
        there."""
        self._container = container
        self._root = root
        self._off_limits = off_limits
        self._forbidden = (*KERNEL_FOLDERS, store)
        self._writer = writer
        self._only_software = only_software
        self._inodes = count(max(entry.inode for entry in container.entries) + 1)
        self._complete = set(container.complete_folders)
        self.entries = {entry.path: entry for entry in container.entries}
        self.altered: list[bytes] = []
        self.borrowed: dict[bytes, None] = {}

    @property
    def container(self) -> Container:
        if not self.borrowed:
            return self._container
        return self._container._replace(
            entries=tuple(sorted(self.entries.values())),
            complete_folders=tuple(sorted(self._complete)),
        )

    def lend(self, request: Borrow) -> BorrowReply:
        path, origin, part = request
        is_output = (
            part == "bytes" and origin in self._off_limits and not self.entries[origin].digest
        )
        if self._only_software and not _SOFTWARE.search(origin + b"/"):
            return BorrowReply(False)
        if is_output or any(is_within(origin, top) for top in self._forbidden):
            return BorrowReply(False)
        try:
            if part == "bytes":
                return self._fill(path, self.entries[origin])
            if part == "name":
                added = self._add(os.path.dirname(path), [origin])
            else:
                added = self._add(path, [os.path.join(origin, name) for name in os.listdir(origin)])
                self._complete.add(origin)
                self.borrowed[origin] = None
        except OSError:
            return BorrowReply(False)
        return BorrowReply(
            bool(added) or part == "listing", tuple(e.path for e in added if e.is_placeholder)
        )

    def _add(self, folder: bytes, origins: list[bytes]) -> list[Entry]:
        wanted = (
            o
            for o in origins
            if o not in self.entries and o not in self._off_limits and o not in KERNEL_FOLDERS
        )
        found = [(origin, status) for origin in wanted if (status := lstat_or_none(origin))]
        added = []
        with self._opened(folder) if found else contextlib.nullcontext(0) as handle:
            for origin, status in found:
                is_file = stat.S_ISREG(status.st_mode)
                target = os.readlink(origin) if stat.S_ISLNK(status.st_mode) else b""
                entry = describe(origin, status, target, next(self._inodes) if is_file else 0)
                with contextlib.suppress(FileExistsError):  # The run has made one of its own.
                    _make(os.path.basename(origin), entry, handle)
                    added.append(entry._replace(links=1))
        self.entries.update((entry.path, entry) for entry in added)
        self.borrowed.update((entry.path, None) for entry in added if not entry.is_placeholder)
        return added

    def _fill(self, path: bytes, entry: Entry) -> BorrowReply:
        with open(os.open(entry.path, os.O_RDONLY | os.O_NONBLOCK), "rb") as source:
            status = os.fstat(source.fileno())
            if not stat.S_ISREG(status.st_mode):
                return BorrowReply(False)
            blob = self._writer.put_file(source.fileno())[-1]
        if entry.digest not in (None, blob.digest):
            return BorrowReply(False)
        if not entry.digest and entry[2:4] != (blob.size, status.st_mtime_ns):
            self.altered.append(entry.path)
        with self._opened(os.path.dirname(path)) as folder:
            handle = os.open(os.path.basename(path), os.O_PATH | _NO_LINKS, dir_fd=folder)
        try:
            mode, link = os.fstat(handle).st_mode, f"/proc/self/fd/{handle}"
            if not stat.S_ISREG(mode):
                return BorrowReply(False)
            os.chmod(link, stat.S_IRUSR | stat.S_IWUSR)
            with open(link, "wb") as target:
                self._writer.reader().write_into(target.fileno(), blob.digest, entry.sparse)
            os.chmod(link, stat.S_IMODE(mode))
            os.utime(link, ns=(status.st_atime_ns, status.st_mtime_ns))
        finally:
            os.close(handle)
        filled = entry._replace(
            size=blob.size, digest=blob.digest, stored=True, mtime_ns=status.st_mtime_ns
        )
        names = (
            [p for p, e in self.entries.items() if e.inode == entry.inode]
            if entry.links > 1
            else [entry.path]
        )
        self.entries.update((name, filled._replace(path=name)) for name in names)
        self.borrowed[entry.path] = None
        return BorrowReply(True)

    @contextlib.contextmanager
    def _opened(self, folder: bytes) -> Iterator[int]:
        """Writable for the moment. No link is followed: the experiment could make one lead out."""
        handle = os.open(self._root, os.O_PATH | os.O_CLOEXEC)
        try:
            for name in filter(None, folder.split(b"/")):
                inner = os.open(name, os.O_PATH | os.O_DIRECTORY | _NO_LINKS, dir_fd=handle)
                os.close(handle)
                handle = inner
            status, link = os.fstat(handle), f"/proc/self/fd/{handle}"
            os.chmod(link, stat.S_IRWXU)
            try:
                yield handle
            finally:
                os.chmod(link, stat.S_IMODE(status.st_mode))
                os.utime(link, ns=(status.st_atime_ns, status.st_mtime_ns))
        finally:
            os.close(handle)


def _make(name: bytes, entry: Entry, folder: int) -> None:
    if entry.is_file:
        descriptor = os.open(name, os.O_WRONLY | os.O_CREAT | os.O_EXCL | _NO_LINKS, dir_fd=folder)
        try:
            os.ftruncate(descriptor, entry.size)
            os.fchmod(descriptor, stat.S_IMODE(entry.mode))
        finally:
            os.close(descriptor)
    else:
        make_special(name, entry.mode, entry.target, folder)
    os.utime(name, ns=(entry.atime_ns, entry.mtime_ns), dir_fd=folder, follow_symlinks=False)
