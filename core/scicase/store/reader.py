"""Reads bytes back from the store, verifying all of them."""

import contextlib
import os
import struct
import threading
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Protocol, TypeVar

import zstandard
from blake3 import blake3

from scicase.errors import StoreError
from scicase.record import EMPTY, Slice
from scicase.store import codec, packs
from scicase.store.layout import Layout
from scicase.text import printable

Record = TypeVar("Record")

PART = struct.Struct("<32sQ")
"""One line of a recipe, or a whole slice: a digest and a length."""

HOLE = bytes(32)
_ZERO_BLOCK = 1 << 20
_MOST_OPEN_PACKS = 32
_PARTS_AT_ONCE = 256
_of_thread = threading.local()


def zeros(count: int) -> Iterator[memoryview]:
    block = memoryview(bytes(min(count, _ZERO_BLOCK)))
    for start in range(0, count, _ZERO_BLOCK):
        yield block[: count - start]


def parts_of(payload: bytes) -> list[bytes]:
    """Of a recipe or a slice."""
    return [digest for digest, _ in PART.iter_unpack(payload) if digest != HOLE]


def payload_of(packed: packs.Packed) -> bytes | None:
    """None if it is not what its digest says. A recipe's digest is that of the whole blob."""
    data = packed.payload
    if packed.coding != packs.RAW:
        if not hasattr(_of_thread, "decompressor"):
            _of_thread.decompressor = zstandard.ZstdDecompressor()
        try:
            data = _of_thread.decompressor.decompress(data)
        except zstandard.ZstdError:
            return None
    is_whole = packed.kind in (packs.RECIPE, packs.SLICE) or blake3(data).digest() == packed.digest
    return data if is_whole else None


class Index(Protocol):
    def locate(self, digest: bytes) -> packs.Location | None: ...

    def locate_many(self, digests: Sequence[bytes]) -> dict[bytes, packs.Location]: ...


class Reader:
    """Thread-safe."""

    def __init__(self, layout: Layout, index: Index) -> None:
        self._layout = layout
        self._index = index
        self._expected: dict[bytes, packs.Location] = {}
        self._open_packs: dict[str, int] = {}

    @contextlib.contextmanager
    def in_bulk(self, digests: Iterable[str]) -> Iterator["Reader"]:
        """A reader that has looked these blobs up together, and keeps its packs open."""
        bulk = Reader(self._layout, self._index)
        bulk._expected = self._index.locate_many([bytes.fromhex(digest) for digest in digests])
        busiest = Counter(location.pack for location in bulk._expected.values())
        with contextlib.ExitStack() as cleanup:
            for name, _ in busiest.most_common(_MOST_OPEN_PACKS):
                with contextlib.suppress(OSError):  # A read from it will tell.
                    path = packs.pack_path(self._layout.packs, name)
                    bulk._open_packs[name] = cleanup.enter_context(open(path, "rb", 0)).fileno()
            yield bulk

    def beside(self, other: "Reader") -> "Reader":
        """One that reads from the other's store what this one's lacks."""
        return _Pair(self._layout, self._index, other)

    def pieces(self, digest: str, skip: int = 0) -> Iterator[bytes | int]:
        """A blob's bytes in order; a number stands for so many zeros.

        Chunks within the first `skip` bytes are not read, and come as zeros.
        """
        if digest == EMPTY:
            return iter(())
        return self._pieces(bytes.fromhex(digest), packs.SLICE, skip)

    def stream(self, digest: str) -> Iterator[bytes]:
        for piece in self.pieces(digest):
            yield from map(bytes, zeros(piece)) if isinstance(piece, int) else (piece,)

    def splice(self, slices: Iterable[Slice]) -> Iterator[bytes]:
        for digest, start, end in slices:
            if start == end:
                continue
            position = 0
            for piece in self.pieces(digest, start):
                length = piece if isinstance(piece, int) else len(piece)
                first, last = (
                    max(start - position, 0),
                    length if end is None else min(end - position, length),
                )
                if first < last:
                    yield from (
                        map(bytes, zeros(last - first))
                        if isinstance(piece, int)
                        else (piece[first:last],)
                    )
                position += length
                if end is not None and position >= end:
                    break

    def digest_of(self, slices: Iterable[Slice]) -> tuple[str, int]:
        """The digest and the size of the slices, joined."""
        hasher, size = blake3(), 0
        for block in self.splice(slices):
            hasher.update(block)
            size += len(block)
        return hasher.hexdigest(), size

    def read(self, digest: str) -> bytes:
        return b"".join(self.stream(digest))

    def record(self, kind: type[Record], digest: str) -> Record:
        return self.decode(kind, self.read(digest))

    def decode(self, kind: type[Record], data: bytes) -> Record:
        """A record from bytes that have been read from this store."""
        try:
            return codec.decode(kind, data)
        except codec.UnknownFieldError:
            raise self._layout.newer_data() from None

    def write_into(self, descriptor: int, digest: str, sparse: bool) -> None:
        """Fill an empty file. If `sparse`, runs of zeros become holes."""
        position = 0
        for piece in self.pieces(digest) if sparse else self.stream(digest):
            if isinstance(piece, int):
                position += piece
            elif sparse and piece.count(0) == len(piece):
                position += len(piece)
            else:
                view = memoryview(piece)
                while view:
                    written = os.pwrite(descriptor, view, position)
                    position, view = position + written, view[written:]
        if sparse:
            os.ftruncate(descriptor, position)

    def _pieces(self, digest: bytes, highest_kind: int, skip: int = 0) -> Iterator[bytes | int]:
        kind, data = self._load(digest, highest_kind, self._expected.get(digest))
        if kind == packs.CHUNK:
            yield data
        elif kind == packs.RECIPE:
            ahead: dict[bytes, packs.Location] = {}
            for number, (part, length) in enumerate(PART.iter_unpack(data)):
                skip -= length
                if part == HOLE or skip >= 0:
                    yield length
                    continue
                if part not in ahead:
                    next_parts = data[number * PART.size : (number + _PARTS_AT_ONCE) * PART.size]
                    ahead = self._index.locate_many(parts_of(next_parts))
                yield self._load(part, packs.CHUNK, ahead.get(part))[1]
        else:
            whole, left = PART.unpack(data)
            for piece in self._pieces(whole, packs.RECIPE, skip):
                yield min(piece, left) if isinstance(piece, int) else piece[:left]
                left -= piece if isinstance(piece, int) else len(piece)
                if left <= 0:
                    return

    def parts(self, digest: bytes) -> list[bytes]:
        """The objects that one is made of."""
        location = self._index.locate(digest)
        if location and location.kind not in (packs.RECIPE, packs.SLICE):
            return []
        return parts_of(self._load(digest, packs.SLICE)[1])

    def size_of(self, digest: bytes) -> int:
        kind, data = self._load(digest, packs.SLICE)
        return (
            len(data)
            if kind == packs.CHUNK
            else sum(length for _, length in PART.iter_unpack(data))
        )

    def length_of(self, digest: str) -> int:
        return 0 if digest == EMPTY else self.size_of(bytes.fromhex(digest))

    def record_of(self, location: packs.Location) -> bytes:
        """As it lies in its pack, even if a gc has moved it since it was located."""
        try:
            return self.verified(location)[0]
        except StoreError:
            moved = self._index.locate(location.digest)
            if moved is None or moved.length != location.length:
                raise
            return self.verified(moved)[0]

    def verified(self, location: packs.Location) -> tuple[bytes, bytes]:
        """The record as it lies in its pack, and its payload."""
        try:
            record = self._record_at(location)
        except OSError as error:
            raise self._damage(f"pack {location.pack} cannot be read ({error.strerror})") from error
        packed = packs.parse(record)
        if (
            packed
            and (packed.kind, packed.digest) == (location.kind, location.digest)
            and (data := payload_of(packed)) is not None
        ):
            return record, data
        raise self._damage(f"pack {location.pack} has wrong bytes at offset {location.offset}")

    def _record_at(self, location: packs.Location) -> bytes:
        if location.pack in self._open_packs:
            return os.pread(self._open_packs[location.pack], location.length, location.offset)
        descriptor = os.open(packs.pack_path(self._layout.packs, location.pack), os.O_RDONLY)
        try:
            return os.pread(descriptor, location.length, location.offset)
        finally:
            os.close(descriptor)

    def _load(
        self, digest: bytes, highest_kind: int, location: packs.Location | None = None
    ) -> tuple[int, bytes]:
        location = location or self._index.locate(digest)
        while location and location.kind <= highest_kind:
            try:
                return location.kind, self.verified(location)[1]
            except StoreError:
                # A gc may just have moved it.
                tried, location = location, self._index.locate(digest)
                if location == tried:
                    raise
        raise self._damage(f"its index lacks object {digest.hex()[:16]}")

    def _damage(self, what: str) -> StoreError:
        return StoreError(
            f"The store in {printable(self._layout.home)} is damaged: {what}.",
            "`scicase check` tells which runs that touches, and what to do.",
        )


class _Pair(Reader):
    def __init__(self, layout: Layout, index: Index, fallback: Reader) -> None:
        super().__init__(layout, index)
        self._fallback = fallback

    def pieces(self, digest: str, skip: int = 0) -> Iterator[bytes | int]:
        if self._index.locate(bytes.fromhex(digest)):
            return super().pieces(digest, skip)
        return self._fallback.pieces(digest, skip)

    def size_of(self, digest: bytes) -> int:
        if self._index.locate(digest):
            return super().size_of(digest)
        return self._fallback.size_of(digest)
