"""Builds the tree that a repeat runs in, from a container's manifest."""

import contextlib
import os
import stat
import threading
from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence

from scicase.errors import StoreError
from scicase.filestate import KERNEL_FOLDERS, make_special
from scicase.modify.supply import Supply, copy_supply
from scicase.record import Container, Entry
from scicase.store.reader import Reader
from scicase.text import printable

_THREADS = 4
_MAX_HIDDEN_LINKS = 64


class TreeBuilder:
    def __init__(self, reader: Reader, scratch: bytes, supplies: Mapping[str, Supply]) -> None:
        self._supplies = supplies
        self._reader = reader
        self._scratch = scratch
        self.root = scratch + b"/root"
        self.bytes_done = 0

    def build(self, container: Container, tick: Callable[[], None]) -> None:
        """`tick` is called now and then, and may raise to give up."""
        _check_paths(container.entries)
        folders = [entry for entry in container.entries if entry.is_folder]
        for folder in folders:
            os.mkdir(self.root + folder.path.rstrip(b"/"), 0o700)
        for path in KERNEL_FOLDERS:
            os.makedirs(self.root + path, exist_ok=True)
        files: dict[int, list[Entry]] = defaultdict(list)
        for entry in container.entries:
            if entry.is_file:
                files[entry.inode].append(entry)
            elif not entry.is_folder:
                self._make_special(entry)
        self._make_files(list(files.values()), tick)
        for folder in reversed(folders):  # Last, since filling a folder changes its time.
            _set_attributes(self.root + folder.path, folder)

    def _make_files(self, files: list[list[Entry]], tick: Callable[[], None]) -> None:
        """Small files are work for the interpreter, which threads would only fight over. So one
        thread starts from the small end, and the others from the large."""
        waiting = deque(sorted(files, key=lambda names: names[0].size * names[0].stored))
        failures: list[BaseException] = []
        digests = (entry.digest for entry, *_ in files if entry.stored and entry.digest)

        def work(take: Callable[[], list[Entry]]) -> None:
            try:
                while not failures and (names := _next(take)):
                    self._make_file(names, reader)
            except BaseException as error:
                failures.append(error)

        with self._reader.in_bulk(digests) as reader:
            count = min(len(os.sched_getaffinity(0)), _THREADS)
            takers = [waiting.popleft, *[waiting.pop] * (count - 1)]
            threads = [threading.Thread(target=work, args=[take]) for take in takers]
            for thread in threads:
                thread.start()
            try:
                for thread in threads:
                    while thread.is_alive():
                        thread.join(0.1)
                        tick()
            finally:
                waiting.clear()
                for thread in threads:
                    thread.join()
        if failures:
            raise failures[0]

    def _make_file(self, names: list[Entry], reader: Reader) -> None:
        entry = names[0]
        path = self.root + entry.path
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        try:
            if entry.stored and entry.digest:
                reader.write_into(descriptor, entry.digest, entry.sparse)
                self.bytes_done += entry.size
            elif entry.digest and entry.digest in self._supplies:
                copy_supply(self._supplies[entry.digest], descriptor)
            else:
                os.ftruncate(descriptor, entry.size)
            _set_attributes(descriptor, entry)
        finally:
            os.close(descriptor)
        for other in names[1:]:
            os.link(path, self.root + other.path)
        # Links that the run never saw still show in the count, so they are made outside the tree.
        for extra in range(min(entry.links - len(names), _MAX_HIDDEN_LINKS)):
            os.link(path, self._scratch + b"/link-%d-%d" % (entry.inode, extra))

    def _make_special(self, entry: Entry) -> None:
        path = self.root + entry.path
        make_special(path, entry.mode, entry.target)
        if stat.S_ISLNK(entry.mode):
            os.utime(path, ns=(entry.atime_ns, entry.mtime_ns), follow_symlinks=False)
        else:
            _set_attributes(path, entry)


def _next(take: Callable[[], list[Entry]]) -> list[Entry] | None:
    try:
        return take()
    except IndexError:
        return None


def _set_attributes(path: bytes | int, entry: Entry) -> None:
    for name, value in entry.xattrs:
        with contextlib.suppress(OSError):  # Not every file system has them.
            os.setxattr(path, name, value)
    os.utime(path, ns=(entry.atime_ns, entry.mtime_ns))
    # The user owns everything here. A right to write is withheld by mounts, to keep the mode.
    os.chmod(path, stat.S_IMODE(entry.mode) & ~((entry.denied & ~os.W_OK) << 6))


def _check_paths(entries: Sequence[Entry]) -> None:
    """Every name must lie in a real folder of the manifest, so that none leads out of the tree."""
    folders = {b"/"}
    for entry in entries:
        parent, name = os.path.split(entry.path)
        if entry.path != b"/" and (parent not in folders or name in (b"", b".", b"..")):
            raise StoreError(
                f"The run's manifest is damaged: {printable(entry.path)} lies in no folder of it.",
                "Restore the store from a backup, or audit the experiment again.",
            )
        if entry.is_folder:
            folders.add(entry.path)


def mount_plan(entries: Sequence[Entry]) -> tuple[tuple[bytes, bool], ...]:
    """Where to bind the tree onto itself, and whether read-only.

    That brings back the borders between file systems, which `rename` cannot cross, and the
    folders that the user could not write to.
    """
    read_only: dict[bytes, bool] = {}
    plan = []
    for entry in entries:
        denied, above = bool(entry.denied & os.W_OK), read_only.get(os.path.dirname(entry.path))
        if entry.is_folder:
            read_only[entry.path] = denied
        if (entry.is_folder and (entry.mount or denied != above)) or (
            entry.is_file and above and not denied
        ):
            plan.append((entry.path, denied))
    return tuple(plan)
