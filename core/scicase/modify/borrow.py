"""Takes what a container lacks from this machine, while the repeat waits."""

import contextlib
import os
import stat
from collections.abc import Collection, Iterator
from itertools import count

from scicase import debug
from scicase.filestate import KERNEL_FOLDERS, describe, is_within, lstat_or_none, make_special
from scicase.modify.mixing import MixingCheck
from scicase.provenance.roles import is_library
from scicase.record import Container, Entry
from scicase.store.writer import Writer
from scicase.text import printable
from scicase.trace.protocol import Borrow, BorrowReply

_NO_LINKS = os.O_NOFOLLOW | os.O_CLOEXEC
_PARTS = {"name": "the name", "bytes": "the bytes of", "listing": "the listing of"}


class _RefusedError(Exception):
    """A request is not granted. The text says why, for the debug log."""


class Borrower:
    """Answers the tracer's Borrow requests, in the private tree at `root` and in the container.

    The tracer shares a sandbox with the experiment, so each request is checked here. Nothing in
    `off_limits` is lent: this machine may well have the audit's own outputs there. `altered` lists
    the borrowed files that are not as the audit saw them, and `changed_neighbours` the recorded
    modules beside borrowed ones that this machine has otherwise.
    """

    def __init__(
        self,
        container: Container,
        root: bytes,
        off_limits: Collection[bytes],
        store: bytes,
        writer: Writer,
        only_software: bool = False,
        given: Collection[bytes] = (),
    ) -> None:
        self._container = container
        self._root = root
        self._off_limits = off_limits
        self._forbidden = (*KERNEL_FOLDERS, store)
        self._writer = writer
        self._only_software = only_software
        self._inodes = count(max(entry.inode for entry in container.entries) + 1)
        self._complete = set(container.complete_folders)
        self.entries = {entry.path: entry for entry in container.entries}
        self.mixing = MixingCheck(container, given)
        self.changed_neighbours: list[bytes] = []
        self.altered: list[bytes] = []
        self.borrowed: dict[bytes, None] = {}

    @property
    def container(self) -> Container:
        """The container, with all that has been borrowed so far."""
        if not self.borrowed:
            return self._container
        return self._container._replace(
            entries=tuple(sorted(self.entries.values())),
            complete_folders=tuple(sorted(self._complete)),
        )

    def lend(self, request: Borrow) -> BorrowReply:
        """Add a name, a file's bytes or a folder's names from this machine, or refuse."""
        if not _is_well_formed(request):
            debug.log("refused a request to borrow that is not well formed")
            return BorrowReply(False)
        try:
            reply = self._take(request)
        except _RefusedError as refusal:
            _log("did not borrow", request, f": {refusal}")
            return BorrowReply(False)
        except OSError as error:
            _log("did not borrow", request, f": {error.strerror}")
            return BorrowReply(False)
        _log("borrowed", request)
        return reply

    def _take(self, request: Borrow) -> BorrowReply:
        self._check(request)
        path, origin, part = request
        if part == "bytes":
            self._fill(path, self.entries[origin])
            return BorrowReply(True)
        if part == "name":
            added = self._add(os.path.dirname(path), [origin])
            if not added:
                raise _RefusedError("this machine lacks it, or the tree has that name already")
        else:
            added = self._add(path, [os.path.join(origin, name) for name in os.listdir(origin)])
            self._complete.add(origin)
            self.borrowed[origin] = None
        return BorrowReply(True, tuple(entry.path for entry in added if entry.is_placeholder))

    def _check(self, request: Borrow) -> None:
        """Raise _RefusedError unless the request is for something that may be lent."""
        _, origin, part = request
        folder, name = os.path.split(origin)
        held = self.entries.get(folder if part == "name" else origin)
        if held is None or not (held.is_file if part == "bytes" else held.is_folder):
            raise _RefusedError("the container has no place for it")
        if origin in self._off_limits and (part == "name" or (part == "bytes" and not held.digest)):
            raise _RefusedError("an earlier run changed it, or this one is to go without it")
        # This machine may have a link where the container has none, so both paths must pass. A
        # name that is itself a link is copied as one, and is not followed.
        if part == "name":
            real = os.path.join(os.path.realpath(folder), name)
        else:
            real = os.path.realpath(origin)
        for path in (origin, real):
            if any(is_within(path, top) for top in self._forbidden):
                raise _RefusedError("it is in /proc, /sys, /dev or the store")
            if self._only_software and not is_library(path):
                raise _RefusedError("it is not software, and --borrow was not given")

    def _add(self, folder: bytes, origins: list[bytes]) -> list[Entry]:
        """Make each of this machine's `origins` in a folder of the tree, files as placeholders."""
        wanted = (
            o
            for o in origins
            if o not in self.entries and o not in self._off_limits and o not in KERNEL_FOLDERS
        )
        found = [(origin, status) for origin in wanted if (status := lstat_or_none(origin))]
        added = []
        if not found:
            return []
        with self._opened(folder) as handle:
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

    def _fill(self, path: bytes, entry: Entry) -> None:
        """Store this machine's bytes for a placeholder, and write them into the tree."""
        if not entry.digest and (clash := self.mixing.clash(entry.path)):
            raise _RefusedError(f"it would mix two versions of {clash.recorded.name}")
        with open(os.open(entry.path, os.O_RDONLY | os.O_NONBLOCK), "rb") as source:
            status = os.fstat(source.fileno())
            if not stat.S_ISREG(status.st_mode):
                raise _RefusedError("it is not a regular file on this machine")
            blob = self._writer.put_file(source.fileno())[-1]
        if entry.digest not in (None, blob.digest):
            raise _RefusedError("this machine has other bytes than the audit read")
        if not entry.digest and (entry.size, entry.mtime_ns) != (blob.size, status.st_mtime_ns):
            self.altered.append(entry.path)
        if not entry.digest:
            self.changed_neighbours += self.mixing.changed_neighbours(entry.path)
        with self._opened(os.path.dirname(path)) as folder:
            handle = os.open(os.path.basename(path), os.O_PATH | _NO_LINKS, dir_fd=folder)
        try:
            mode, link = os.fstat(handle).st_mode, f"/proc/self/fd/{handle}"
            if not stat.S_ISREG(mode):
                raise _RefusedError("it is no longer a regular file in the tree")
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
        names = [entry.path]
        if entry.links > 1:
            names = [p for p, e in self.entries.items() if e.inode == entry.inode]
        self.entries.update((name, filled._replace(path=name)) for name in names)
        self.borrowed[entry.path] = None

    @contextlib.contextmanager
    def _opened(self, folder: bytes) -> Iterator[int]:
        """Open a folder of the tree, and make it writable for the block.

        No link is followed, since the experiment could make one that leads out.
        """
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


def _is_well_formed(request: Borrow) -> bool:
    """Check even the types, which unpickling does not."""
    path, origin, part = request
    return isinstance(part, str) and part in _PARTS and _is_normal(path) and _is_normal(origin)


def _is_normal(path: object) -> bool:
    """Whether it is an absolute path with no empty name, "." or "..", as the tracer's all are."""
    if not isinstance(path, bytes) or not path.startswith(b"/") or b"\0" in path:
        return False
    return path == b"/" or all(name not in (b"", b".", b"..") for name in path[1:].split(b"/"))


def _log(outcome: str, request: Borrow, reason: str = "") -> None:
    debug.log(f"{outcome} {_PARTS[request.part]} {printable(request.origin)}{reason}")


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
