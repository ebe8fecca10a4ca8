"""Stores the files that the tracer names, mostly in the background while the run goes on."""

import contextlib
import os
import queue
import stat
import threading
import time
from collections.abc import Callable

from scicase import debug
from scicase.errors import StoreError
from scicase.filestate import file_id, signature, size_of
from scicase.store.writer import Blob, Writer
from scicase.text import counted, printable
from scicase.trace.linux.mappings import will_show_writes
from scicase.trace.path_map import PathMap
from scicase.trace.protocol import RunWarning, StoreFile

_MAX_THREADS = 4
_BATCH_FILES, _BATCH_BYTES = 256, 4 << 20


class _AbandonedError(Exception):
    pass


class Archiver:
    """Serves the tracer's StoreFile requests, and collects a blob for each snapshot in `blobs`.

    A file that `should_store` rejects is only hashed. After a failure of the store, nothing more is
    stored, and the experiment is left to finish.
    """

    def __init__(
        self, writer: Writer, path_map: PathMap, should_store: Callable[[bytes], bool]
    ) -> None:
        self._writer = writer
        self._path_map = path_map
        self._should_store = should_store
        self._queue: queue.SimpleQueue[StoreFile | None] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._changed = threading.Condition()
        self._in_hand: set[int] = set()
        self._latest: dict[int, StoreFile] = {}
        self._abandoned = False
        self._logs = debug.is_on()
        self._error: Exception | None = None
        self.blobs: dict[int, Blob] = {}
        self.bytes_total = 0
        self.bytes_done = 0
        self._add_thread()

    @property
    def files(self) -> int:
        """How many snapshots have been asked for."""
        return len(self._latest)

    def keep(self, request: StoreFile) -> None:
        """Store a snapshot: now if it is urgent or came with its bytes, else in the background."""
        if request.is_part:
            [blob] = self._writer.put_bytes(request.data or b"", store=False)
            self.blobs[request.snapshot] = blob
            return
        if request.snapshot not in self._latest:
            self.bytes_total += size_of(request.signature)
        self._latest[request.snapshot] = (
            request if request.data is None else request._replace(data=None)
        )
        if request.urgent or request.data is not None:
            self._attempt_all([request])
        else:
            self._queue.put(request)

    def finish(self, carry_on: Callable[[], bool]) -> list[RunWarning]:
        """Wait for the rest, and return warnings for what could not be stored as the run saw it.

        `carry_on` is called now and then, and abandons the work by returning False.
        """
        for _ in range(min(len(os.sched_getaffinity(0)), _MAX_THREADS) - 1):
            self._add_thread()
        self._join(carry_on)
        warnings = [
            warning for request in self._latest.values() for warning in self._last_try(request)
        ]
        if self._error:
            raise self._error
        return warnings

    def give_up(self, error: StoreError) -> None:
        """Store nothing more, and have `finish` raise this error."""
        self._error = error

    def close(self) -> None:
        """Abandon what is left, and end the threads."""
        self._abandoned = True
        self._join(lambda: False)

    def _add_thread(self) -> None:
        self._threads.append(threading.Thread(target=self._serve, daemon=True))
        self._threads[-1].start()

    def _join(self, carry_on: Callable[[], bool]) -> None:
        for _ in self._threads:
            self._queue.put(None)
        while self._threads:
            self._threads[-1].join(0.1)
            if not self._threads[-1].is_alive():
                self._threads.pop()
            elif not carry_on():
                self._abandoned = True

    def _serve(self) -> None:
        has_ended = False
        while not has_ended:
            batch, has_ended = self._next_batch()
            self._attempt_all(batch)

    def _next_batch(self) -> tuple[list[StoreFile], bool]:
        """Wait for some requests. Return them, and whether this thread is to end afterwards."""
        batch: list[StoreFile] = []
        size = 0
        with contextlib.suppress(queue.Empty):
            while len(batch) < _BATCH_FILES and size < _BATCH_BYTES:
                if (request := self._queue.get(block=not batch)) is None:
                    return batch, True
                batch.append(request)
                size += size_of(request.signature)
        return batch, False

    def _attempt_all(self, requests: list[StoreFile]) -> None:
        if self._abandoned or self._error:
            return
        try:
            known = self._writer.recall([r.signature for r in requests if r.data is None])
            with self._writer.in_bulk():
                for request in requests:
                    self._attempt(request, known.get(request.signature))
        except Exception as error:
            self._error = self._error or error

    def _attempt(self, request: StoreFile, known: Blob | None) -> None:
        with self._changed:
            self._changed.wait_for(lambda: request.snapshot not in self._in_hand)
            self._in_hand.add(request.snapshot)
        try:
            # Bytes that were sent win: a read from here may have raced with the change.
            if request.data is not None or request.snapshot not in self.blobs:
                try:
                    self._store(request, exactly=True, known=known)
                except OSError as error:  # It has moved or gone. A later request may say where.
                    debug.log(f"archiver: cannot read {printable(request.path)}: {error.strerror}")
        finally:
            with self._changed:
                self._in_hand.remove(request.snapshot)
                self._changed.notify_all()

    def _last_try(self, request: StoreFile) -> list[RunWarning]:
        """Store whatever is now at the path of a snapshot that was missed, and warn of that."""
        if request.snapshot in self.blobs or self._abandoned or self._error:
            return []
        try:
            self._store(request, exactly=False)
        except PermissionError:
            return [RunWarning("unreadable", request.path)]
        except OSError:
            pass
        return [RunWarning("outsider", request.path)]

    def _store(self, request: StoreFile, exactly: bool, known: Blob | None = None) -> None:
        if self._abandoned or self._error:
            return
        store = self._should_store(request.path)
        lengths = [length for _, length in request.prefixes]
        try:
            if request.data is None:
                blobs = self._read(request, lengths, store, exactly, known)
            else:
                blobs = self._writer.put_bytes(request.data, lengths, store)
        except _AbandonedError:
            return
        except StoreError as error:
            debug.log(f"archiver: stops at {printable(request.path)}: {error.problem}")
            self._error = error
            return
        numbers = [*(number for number, _ in request.prefixes), request.snapshot]
        self.blobs.update(zip(numbers, blobs, strict=False))
        if self._logs:
            debug.log(f"archiver: {_outcome(request, blobs)}")

    def _read(
        self, request: StoreFile, lengths: list[int], store: bool, exactly: bool, known: Blob | None
    ) -> list[Blob]:
        """Read a file into blobs.

        With `exactly`, there are none unless it has the signature that the tracer saw, before and
        after.
        """
        flags = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK
        descriptor = os.open(self._path_map.real(request.path), flags)
        try:
            read_at, status = time.time_ns(), os.fstat(descriptor)
            state = signature(status)
            # In a repeat, a path could lead out of the tree by now, so only the same file will do.
            same_file = file_id(state) == file_id(request.signature) or not self._path_map.root
            if not (stat.S_ISREG(status.st_mode) and same_file):
                return []
            if exactly and state != request.signature:
                return []
            if known and not lengths and (known.stored or not store):
                self.bytes_done += known.size
                return [known._replace(stored=store)]
            is_private = self._path_map.is_private(request.path)
            may_remember = not is_private and will_show_writes(descriptor, status)
            blobs = self._writer.put_file(descriptor, lengths, store, self._count)
            if signature(os.fstat(descriptor)) != state:
                return [] if exactly else blobs
            if may_remember:
                self._writer.remember(state, blobs[-1], read_at)
            return blobs
        finally:
            os.close(descriptor)

    def _count(self, length: int) -> None:
        self.bytes_done += length
        if self._abandoned:
            raise _AbandonedError


def _outcome(request: StoreFile, blobs: list[Blob]) -> str:
    path = printable(request.path)
    if not blobs:
        return f"not stored yet: {path} has changed since the tracer saw it"
    blob = blobs[-1]
    if not blob.stored:
        return f"not stored, only hashed: {path} is excluded or mounted, or nothing is packed"
    return f"stored {path}: {counted(blob.size, 'byte')}, digest {blob.digest[:12]}"
