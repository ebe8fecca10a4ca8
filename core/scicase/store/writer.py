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


class Blob(NamedTuple):
    digest: str
    size: int
    stored: bool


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
        self._lock = threading.Lock()
        self._local = threading.local()
        self._added: dict[bytes, packs.Location] = {}
        self._known: list[tuple[bytes, bytes, bytes]] = []

    def put_bytes(
        self, data: bytes, prefixes: Sequence[int] = (), store: bool = True
    ) -> list[Blob]:
        return self._put(cut_bytes(data), prefixes, store)

    def put_record(self, record: object) -> Blob:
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
            if self.has(digest := blake3(data).digest()):
                if on_bytes:
                    on_bytes(len(data))
                return [Blob(digest.hex(), len(data), store)]
        return self._put(cut_file(descriptor, status), prefixes, store, on_bytes)

    def expect(self, sizes: Mapping[str, int]) -> None:
        """Blobs that are likely to be put again, which then costs only their hashing."""
        wanted = [bytes.fromhex(digest) for digest in sizes]
        self.pin((BLOB, digest) for digest in wanted)
        self._pinned.update(self._catalogue.locate_many(wanted))
        self._expected_sizes.update(size for size in sizes.values() if size <= _LARGEST_EXPECTED)

    def put_stream(self, blocks: Iterable[bytes]) -> Blob:
        """By way of a nameless file, so that its size is no matter of memory."""
        import tempfile

        with self._layout.failures(), tempfile.TemporaryFile(dir=self._layout.writers) as file:
            file.writelines(blocks)
            file.flush()
            return self.put_file(file.fileno())[-1]

    def recall(self, state: Signature, store: bool) -> Blob | None:
        """The blob of a file that was read before and has not changed since."""
        digest = self._catalogue.known_digest(*_file_key(state))
        if digest is None or self._broken_packs or (store and state[2] and not self.has(digest)):
            return None
        return Blob(digest.hex(), state[2], store)

    def remember(self, state: Signature, blob: Blob, read_at_ns: int) -> None:
        # A write in the same clock tick as the last would leave the times as they are.
        if read_at_ns - state[4] > clock_tick(state[4]):
            self._known.append((*_file_key(state), bytes.fromhex(blob.digest)))

    def reader(self) -> Reader:
        """A reader that also sees what has been put so far."""
        with self._lock, self._layout.failures():
            self._packs.flush()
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
        data = codec.encode({**fact, "time": self._time})
        self._add(packs.FACT, blake3(data).digest(), data)
        with self._lock, self._layout.failures():
            self._packs.flush()

    def copy(self, location: packs.Location, record: bytes) -> packs.Location:
        """For gc, whose `update` points the index to the copy."""
        with self._lock, self._layout.failures():
            return self._packs.append(
                packs.Packed(location.kind, 0, location.digest, location.size, b""), record
            )

    def commit(self, fact: Mapping[str, object] | None, update: Callable[[], None]) -> None:
        """Packs, fsync, index, then `update`. `fact` says in the pack what `update` does."""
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
        return self._added.get(digest) or self._catalogue.locate(digest)

    def locate_many(self, digests: Sequence[bytes]) -> dict[bytes, packs.Location]:
        found = self._catalogue.locate_many(digests)
        return found | {digest: self._added[digest] for digest in digests if digest in self._added}

    def has(self, digest: bytes, kind: int | None = None) -> bool:
        """If so, it stays for as long as this writer does."""
        found = self._added.get(digest) or self._pinned.get(digest)
        if found is None and self._catalogue.locate(digest):
            self.pin([(BLOB, digest)])
            if found := self._catalogue.locate(digest):
                self._pinned[digest] = found
        if self._is_broken(found):
            return False
        # Recipes name only chunks, and slices never name slices, so that no lookup can loop.
        return found is not None and (kind is None or found.kind <= kind)

    def _add(self, kind: int, digest: bytes, data: bytes | memoryview) -> None:
        if self.has(digest, kind):
            return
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
