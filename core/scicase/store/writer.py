"""Adds bytes to the store. `commit` is the one routine that makes anything durable."""

import contextlib
import os
import struct
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import zstandard
from blake3 import blake3

from scicase.filestate import Signature, clock_tick, lstat_or_none
from scicase.formats import FIRST_FORMAT
from scicase.store import codec, packs
from scicase.store.catalogue import Catalogue
from scicase.store.chunking import Piece, cut_bytes, cut_file
from scicase.store.layout import Layout
from scicase.store.locks import IN_USE, held
from scicase.store.pins import BLOB, Pins
from scicase.store.reader import HOLE, PART, Reader, zeros

_ZSTD_LEVEL = 1  # Level 3 saves 5 % and takes 40 % longer, and compression is the bottleneck.
_LAST_FACT = "last_fact"
_LARGEST_EXPECTED = 4 << 20  # It is read whole.
_LARGEST_BULK = 2 << 20


class Blob(NamedTuple):
    digest: str
    size: int
    stored: bool


class _Bulk:
    """What one thread has put, and has yet to look up and pack."""

    def __init__(self) -> None:
        self.objects: list[tuple[int, bytes, bytes | memoryview]] = []
        self.size = 0


class Writer:
    """Thread-safe. What is not committed when it closes is thrown away."""

    def __init__(self, layout: Layout, catalogue: Catalogue) -> None:
        self._layout = layout
        self._catalogue = catalogue
        self._cleanup = contextlib.ExitStack()
        with layout.failures():
            self._cleanup.enter_context(held(os.path.join(layout.root, IN_USE), alone=False))
            self._pins = self._cleanup.enter_context(contextlib.closing(Pins(layout)))
        catalogue.refresh()
        self._packs = packs.PackWriter(layout.packs, self._pins.id)
        self._pinned: dict[bytes, packs.Location] = {}  # Found after pinning, so there for good.
        self._expected_sizes: set[int] = set()
        self._time = 0
        self._format = FIRST_FORMAT  # That which the records so far need.
        self._lock = threading.Lock()
        self._local = threading.local()
        self._added: dict[bytes, packs.Location] = {}
        self._known: list[tuple[bytes, bytes, bytes]] = []

    def put_bytes(
        self, data: bytes, prefixes: Sequence[int] = (), store: bool = True
    ) -> list[Blob]:
        return self._put(cut_bytes(data), prefixes, store)

    def put_record(self, record: object) -> Blob:
        self._format = max(self._format, codec.format_of(record))
        return self.put_bytes(codec.encode(record))[-1]

    def put_file(
        self,
        descriptor: int,
        prefixes: Sequence[int] = (),
        store: bool = True,
        on_bytes: Callable[[int], None] | None = None,
    ) -> list[Blob]:
        """Return a blob for each of the ascending `prefixes`, then one for the whole file."""
        status = os.fstat(descriptor)
        if status.st_size in self._expected_sizes and not prefixes:
            data = os.pread(descriptor, status.st_size, 0)
            if self._is_held(digest := blake3(data).digest()):
                if on_bytes:
                    on_bytes(len(data))
                return [Blob(digest.hex(), len(data), store)]
        return self._put(cut_file(descriptor, status), prefixes, store, on_bytes)

    def expect(self, sizes: Mapping[str, int]) -> None:
        """Blobs that are likely to be put again, which then costs only their hashing."""
        self._hold([bytes.fromhex(digest) for digest in sizes])
        self._expected_sizes.update(size for size in sizes.values() if size <= _LARGEST_EXPECTED)

    def put_stream(self, blocks: Iterable[bytes]) -> Blob:
        """By way of a nameless file, so that its size is no matter of memory."""
        import tempfile

        with self._layout.failures(), tempfile.TemporaryFile(dir=self._layout.writers) as file:
            file.writelines(blocks)
            file.flush()
            return self.put_file(file.fileno())[-1]

    @contextlib.contextmanager
    def in_bulk(self) -> Iterator[None]:
        """What this thread puts is in the store only when the block ends.

        The index is then asked about many objects at once. A query costs as much as a small file.
        """
        self._local.bulk = bulk = _Bulk()
        try:
            yield
        finally:
            self._local.bulk = None
            self._pack_new(bulk)

    def recall(self, states: Sequence[Signature]) -> dict[Signature, Blob]:
        """Those that were read before and have not changed since. `stored`: the bytes are here."""
        keys = [_file_key(state) for state in states]
        digests = {} if self._broken_packs else self._catalogue.known_digests([k[0] for k in keys])
        known = {s: digests[key] for s, key in zip(states, keys, strict=True) if key in digests}
        self._hold(list(known.values()))
        return {
            state: Blob(digest.hex(), state[2], not state[2] or self._is_held(digest))
            for state, digest in known.items()
        }

    def remember(self, state: Signature, blob: Blob, read_at_ns: int) -> None:
        # A write in the same clock tick as the last would leave the times as they are.
        if read_at_ns - state[4] > clock_tick(state[4]):
            self._known.append((*_file_key(state), bytes.fromhex(blob.digest)))

    def reader(self) -> Reader:
        """A reader that also sees what this writer has put, or puts later."""
        return Reader(self._layout, self)

    def pin(self, roots: Iterable[tuple[int, bytes]]) -> None:
        """Keep gc from these. Whether they are still there must be looked up afterwards."""
        with self._lock, self._layout.failures():
            self._pins.add(roots)

    def note(self, fact: Mapping[str, object]) -> None:
        """Put a fact in the pack, where a repair finds it even if nothing is committed."""
        # Facts are replayed by time, which must not go back when the clock does.
        self._time = max(
            time.time_ns(), self._time + 1, int(self._catalogue.setting(_LAST_FACT) or 0) + 1
        )
        self._layout.raise_format(codec.format_of(fact))
        data = codec.encode({**fact, "time": self._time})
        self._add(packs.FACT, blake3(data).digest(), data)
        self._flush()

    def copy(self, location: packs.Location, record: bytes) -> packs.Location:
        """For gc, whose `update` points the index to the copy."""
        with self._lock, self._layout.failures():
            return self._packs.append(
                packs.Packed(location.kind, 0, location.digest, location.size, b""), record
            )

    def commit(self, fact: Mapping[str, object] | None, update: Callable[[], None]) -> None:
        """Packs, fsync, index, then `update`. `fact` says in the pack what `update` does."""
        self._layout.raise_format(self._format)
        if fact is not None:
            self.note(fact)
        with self._layout.failures():
            self._packs.make_durable()
        is_committing = False
        try:
            with self._catalogue.transaction():
                suspects = self._added if self._broken_packs else ()
                self._catalogue.forget_objects(
                    [d for d in suspects if self._is_broken(self._catalogue.locate(d))]
                )
                self._catalogue.add_objects(sorted(self._added.values()))
                self._catalogue.add_packs(self._packs.unindexed)
                self._catalogue.add_known_files(sorted(self._known))
                self._catalogue.set_setting(
                    _LAST_FACT, str(max(self._time, int(self._catalogue.setting(_LAST_FACT) or 0)))
                )
                update()
                is_committing = True
        finally:
            if is_committing:  # Even if it failed, the index may have them. If not, gc clears them.
                self._packs.mark_indexed()
        self._added.clear()
        self._known.clear()

    def keep(self) -> None:
        """Make what has been put so far durable, although no run needs it yet."""
        self.pin((BLOB, digest) for digest in list(self._added))
        self.commit(None, lambda: None)

    def close(self) -> None:
        with self._cleanup, self._lock, self._layout.failures():
            self._packs.discard()

    @cached_property
    def _broken_packs(self) -> set[str]:
        """What they held is stored again. That keeps a new run whole, and may mend old ones."""
        found: set[str] = set()
        for name, size in self._catalogue.packs().items():
            status = lstat_or_none(os.fsencode(packs.pack_path(self._layout.packs, name)))
            found.update([name] if status is None or status.st_size < size else ())
        return found

    def _is_broken(self, location: packs.Location | None) -> bool:
        return location is not None and location.pack in self._broken_packs

    def _put(
        self,
        pieces: Iterable[Piece],
        prefixes: Sequence[int],
        store: bool,
        on_bytes: Callable[[int], None] | None = None,
    ) -> list[Blob]:
        hasher = PrefixHasher(prefixes)
        parts: list[tuple[bytes, int]] = []
        for piece in pieces:
            length = piece if isinstance(piece, int) else len(piece)
            for block in zeros(piece) if isinstance(piece, int) else (piece,):
                hasher.update(block)
            if store and isinstance(piece, int):
                parts.append((HOLE, length))
            elif store and not isinstance(piece, int):
                parts.append((blake3(piece).digest() if parts else hasher.digest(), length))
                self._add(packs.CHUNK, parts[-1][0], piece)
            if on_bytes:
                on_bytes(length)
        found = hasher.finish()
        whole = found[-1][0]
        if parts:
            # A file of one chunk has that chunk's digest, and so gets no recipe.
            self._add(packs.RECIPE, whole, b"".join(PART.pack(*part) for part in parts))
            for digest, size in found[:-1]:
                if size:
                    self._add(packs.SLICE, digest, PART.pack(whole, size))
        return [Blob(digest.hex(), size, store) for digest, size in found]

    def locate(self, digest: bytes) -> packs.Location | None:
        if location := self._added.get(digest):
            self._flush()  # It is about to be read.
            return location
        return self._catalogue.locate(digest)

    def locate_many(self, digests: Sequence[bytes]) -> dict[bytes, packs.Location]:
        own = {digest: self._added[digest] for digest in digests if digest in self._added}
        if own:
            self._flush()
        return self._catalogue.locate_many(digests) | own

    def _flush(self) -> None:
        with self._lock, self._layout.failures():
            self._packs.flush()

    def has(self, digest: bytes, kind: int | None = None) -> bool:
        """If so, it stays for as long as this writer does."""
        self._look_up([digest])
        return self._is_held(digest, kind)

    def _look_up(self, digests: Iterable[bytes]) -> None:
        if unknown := [d for d in digests if d not in self._added and d not in self._pinned]:
            self._hold(list(self._catalogue.locate_many(unknown)))

    def _hold(self, digests: Sequence[bytes]) -> None:
        if digests:
            self.pin((BLOB, digest) for digest in digests)
            self._pinned.update(self._catalogue.locate_many(digests))

    def _is_held(self, digest: bytes, kind: int | None = None) -> bool:
        found = self._added.get(digest) or self._pinned.get(digest)
        if found is None or self._is_broken(found):
            return False
        # Recipes name only chunks, and slices never name slices, so that no lookup can loop.
        return kind is None or found.kind <= kind

    def _add(self, kind: int, digest: bytes, data: bytes | memoryview) -> None:
        if bulk := getattr(self._local, "bulk", None):
            bulk.objects.append((kind, digest, data))
            bulk.size += len(data)
            if bulk.size > _LARGEST_BULK:
                self._pack_new(bulk)
        elif not self.has(digest, kind):
            self._pack(kind, digest, data)

    def _pack_new(self, bulk: _Bulk) -> None:
        objects, bulk.objects, bulk.size = bulk.objects, [], 0
        self._look_up(digest for _, digest, _ in objects)
        for kind, digest, data in objects:
            if not self._is_held(digest, kind):
                self._pack(kind, digest, data)

    def _pack(self, kind: int, digest: bytes, data: bytes | memoryview) -> None:
        if not hasattr(self._local, "compressor"):
            self._local.compressor = zstandard.ZstdCompressor(_ZSTD_LEVEL)
        small = self._local.compressor.compress(data)
        coding, payload = (
            (packs.ZSTD, small) if len(small) < len(data) else (packs.RAW, bytes(data))
        )
        self._append(packs.Packed(kind, coding, digest, len(data), payload))

    def adopt(self, packed: packs.Packed) -> None:
        """An object from another store, which has been verified, after its parts."""
        if not self.has(packed.digest, packed.kind):
            self._append(packed)

    def _append(self, packed: packs.Packed) -> None:
        kind, digest, record = packed.kind, packed.digest, packs.serialize(packed)
        with self._lock:
            if digest in self._added and self._added[digest].kind <= kind:
                return
            try:
                self._added[digest] = self._packs.append(packed, record)
            except OSError as error:
                raise self._layout.explain(error) from error


class PrefixHasher:
    """Hashes a stream, and its first so many bytes for each of several lengths, in one pass."""

    def __init__(self, lengths: Sequence[int]) -> None:
        self._hasher = blake3()
        self._wanted: Iterator[int] = iter(lengths)
        self._next = next(self._wanted, None)
        self._size = 0
        self._found: list[tuple[bytes, int]] = []

    def update(self, data: bytes | memoryview) -> None:
        view = memoryview(data)
        while self._next is not None and self._next <= self._size + len(view):
            head = max(self._next - self._size, 0)
            self._hasher.update(view[:head])
            self._size += head
            view = view[head:]
            self._note_prefix()
        self._hasher.update(view)
        self._size += len(view)

    def digest(self) -> bytes:
        return self._hasher.digest()

    def finish(self) -> list[tuple[bytes, int]]:
        while self._next is not None:
            self._note_prefix()
        return [*self._found, (self.digest(), self._size)]

    def _note_prefix(self) -> None:
        self._found.append((self.digest(), self._size))
        self._next = next(self._wanted, None)


def _file_key(state: Signature) -> tuple[bytes, bytes]:
    return struct.pack(">QQ", *state[:2]), b"%d %d %d" % state[2:]
