"""What a fast repeat has in place of the tracer: a guard on placeholders, and a look at the end."""

import os
import select
import stat
import threading
from collections.abc import Callable, Iterator

from scicase import libc
from scicase.filestate import KERNEL_FOLDERS, Signature, describe, signature
from scicase.record import Container, Entry, Results
from scicase.store.writer import Blob, Writer

_QUEUE_OVERFLOW = -1


class UntracedRun:
    """Raises OSError if the placeholders cannot all be watched."""

    def __init__(self, root: bytes, container: Container, earlier: Results) -> None:
        self._root = root
        self._before: dict[bytes, tuple[Entry, Signature]] = {}
        self._watches: dict[int, tuple[Entry, int]] = {}
        self._inotify = libc.inotify_open()
        self._stop = os.eventfd(0)
        self._thread: threading.Thread | None = None
        self.lacking: bytes | None = None
        try:
            rewritten = {entry.path for entry in earlier.written if not entry.inode}
            self._note_start(container, rewritten | set(earlier.removed))
        except OSError:
            self.close()
            raise

    def _note_start(self, container: Container, replaced: set[bytes]) -> None:
        # The run is known to open these only to empty them, so the alarm waits for a read.
        emptied = {entry.inode for entry in container.entries if entry.path in replaced}
        for entry in container.entries:
            path = self._root + entry.path
            status = os.lstat(path)
            self._before[entry.path] = entry, signature(status)
            if entry.is_placeholder and os.access(path, os.R_OK):
                use = libc.IN_ACCESS | libc.IN_MODIFY if entry.inode in emptied else libc.IN_OPEN
                watch = libc.inotify_watch(self._inotify, path, use | libc.IN_ONESHOT)
                self._watches[watch] = entry, status.st_ino

    def guard(self, alarm: Callable[[], None]) -> None:
        def watch() -> None:
            waiting = select.poll()
            waiting.register(self._inotify, select.POLLIN)
            waiting.register(self._stop, select.POLLIN)
            while self._stop not in dict(waiting.poll()):
                self._take_events()
                if self.lacking:
                    alarm()
                    return

        self._thread = threading.Thread(target=watch, daemon=True)
        self._thread.start()

    def _take_events(self) -> None:
        for watch, mask in libc.inotify_events(self._inotify):
            entry, _ = self._watches.pop(watch, (None, 0))
            if entry and mask & (libc.IN_ACCESS | libc.IN_OPEN):
                self.lacking = self.lacking or entry.path
            elif watch == _QUEUE_OVERFLOW and self._watches:
                self.lacking = self.lacking or next(iter(self._watches.values()))[0].path

    def finish(
        self, writer: Writer, should_store: Callable[[bytes], bool]
    ) -> tuple[tuple[Entry, ...], tuple[bytes, ...]]:
        """The entries that were written and the paths that were removed."""
        self._stop_guarding()
        self._take_events()
        placeholders = {inode: entry for entry, inode in self._watches.values()}
        written, present = [], {b"/"}
        for path, status in list(self._walk()):  # All looked at before any is touched.
            present.add(path)
            before, state = self._before.get(path, (None, None))
            is_folder = stat.S_ISDIR(status.st_mode)
            if state == signature(status) or (before and before.is_folder and is_folder):
                continue
            target = os.readlink(self._root + path) if stat.S_ISLNK(status.st_mode) else b""
            entry = describe(path, status, target)
            if entry.is_file and status.st_ino in placeholders:
                entry = entry._replace(inode=placeholders[status.st_ino].inode)
            elif entry.is_file:
                blob = self._put(entry, writer, should_store(path))
                entry = entry._replace(digest=blob.digest, stored=blob.stored)
            written.append(entry)
        return tuple(sorted(written)), tuple(sorted(self._before.keys() - present))

    def _put(self, entry: Entry, writer: Writer, store: bool) -> Blob:
        if not entry.mode & stat.S_IRUSR:
            os.chmod(self._root + entry.path, stat.S_IRUSR)
        descriptor = os.open(self._root + entry.path, os.O_RDONLY)
        try:
            return writer.put_file(descriptor, store=store)[-1]
        finally:
            os.close(descriptor)

    def _walk(self) -> Iterator[tuple[bytes, os.stat_result]]:
        folders = [b""]
        for folder in folders:
            os.chmod(self._root + folder, stat.S_IRWXU)
            for name in os.listdir(self._root + folder):
                path = folder + b"/" + name
                if path not in KERNEL_FOLDERS:
                    status = os.lstat(self._root + path)
                    yield path, status
                    if stat.S_ISDIR(status.st_mode):
                        folders.append(path)

    def _stop_guarding(self) -> None:
        if self._thread:
            os.eventfd_write(self._stop, 1)
            self._thread.join()
            self._thread = None

    def close(self) -> None:
        self._stop_guarding()
        os.close(self._inotify)
        os.close(self._stop)
