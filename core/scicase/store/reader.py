"""Reads bytes back from the store, verifying all of them."""

import os
import struct
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import zstandard
from blake3 import blake3

from scicase.errors import StoreError
from scicase.record import Slice
from scicase.store import codec, packs
from scicase.store.layout import Layout
from scicase.wording import printable

Record = TypeVar("Record")

PART = struct.Struct("<32sQ")
"""One line of a recipe, or a whole slice: a digest and a length."""

HOLE = bytes(32)
EMPTY = blake3().hexdigest()
_ZERO_BLOCK = 1 << 20


def zeros(count: int) -> Iterator[memoryview]:
    block = memoryview(bytes(min(count, _ZERO_BLOCK)))
    for start in range(0, count, _ZERO_BLOCK):
        yield block[: count - start]


def parts_of(payload: bytes) -> list[bytes]:
    """Of a recipe or a slice."""
    return [digest for digest, _ in PART.iter_unpack(payload) if digest != HOLE]


class Reader:
    """Thread-safe."""

    def __init__(self, layout: Layout, locate: Callable[[bytes], packs.Location | None]) -> None:
        self._layout = layout
        self._locate = locate
        self._local = threading.local()

    def pieces(self, digest: str) -> Iterator[bytes | int]:
        """A blob's bytes in order; a number stands for so many zeros."""
        return iter(()) if digest == EMPTY else self._pieces(bytes.fromhex(digest), packs.SLICE)

    def stream(self, digest: str) -> Iterator[bytes]:
        for piece in self.pieces(digest):
            yield from map(bytes, zeros(piece)) if isinstance(piece, int) else (piece,)

    def splice(self, slices: Iterable[Slice]) -> Iterator[bytes]:
        for digest, start, end in slices:
            position = 0
            wanted = digest != EMPTY and start != end
            for piece in self._pieces(bytes.fromhex(digest), packs.SLICE, start) if wanted else ():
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
        return codec.decode(kind, self.read(digest))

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
        """Chunks within the first `skip` bytes are not read, and come as zeros."""
        kind, data = self._load(digest, highest_kind)
        if kind == packs.CHUNK:
            yield data
        elif kind == packs.RECIPE:
            for part, length in PART.iter_unpack(data):
                skip -= length
                yield length if part == HOLE or skip >= 0 else self._load(part, packs.CHUNK)[1]
        else:
            whole, left = PART.unpack(data)
            for piece in self._pieces(whole, packs.RECIPE, skip):
                yield min(piece, left) if isinstance(piece, int) else piece[:left]
                left -= piece if isinstance(piece, int) else len(piece)
                if left <= 0:
                    return

    def parts(self, digest: bytes) -> list[bytes]:
        """The objects that one is made of."""
        location = self._locate(digest)
        if location and location.kind not in (packs.RECIPE, packs.SLICE):
            return []
        return parts_of(self._load(digest, packs.SLICE)[1])

    def verified(self, location: packs.Location) -> tuple[bytes, bytes]:
        """The record as it lies in its pack, and its payload."""
        try:
            descriptor = os.open(packs.pack_path(self._layout.packs, location.pack), os.O_RDONLY)
            try:
                record = os.pread(descriptor, location.length, location.offset)
            finally:
                os.close(descriptor)
        except OSError as error:
            raise self._damage(f"pack {location.pack} cannot be read ({error.strerror})") from error
        packed = packs.parse(record)
        if (
            packed
            and (packed.kind, packed.digest) == (location.kind, location.digest)
            and (data := self.payload(packed)) is not None
        ):
            return record, data
        raise self._damage(f"pack {location.pack} has wrong bytes at offset {location.offset}")

    def payload(self, packed: packs.Packed) -> bytes | None:
        """None if it is not what its digest says. A recipe's digest is that of the whole blob."""
        try:
            data = self._expand(packed)
        except zstandard.ZstdError:
            return None
        is_whole = (
            packed.kind in (packs.RECIPE, packs.SLICE) or blake3(data).digest() == packed.digest
        )
        return data if is_whole else None

    def _load(self, digest: bytes, highest_kind: int) -> tuple[int, bytes]:
        location = self._locate(digest)
        while location and location.kind <= highest_kind:
            try:
                return location.kind, self.verified(location)[1]
            except StoreError:
                tried, location = location, self._locate(digest)  # A gc may just have moved it.
                if location == tried:
                    raise
        raise self._damage(f"its index lacks object {digest.hex()[:16]}")

    def _expand(self, packed: packs.Packed) -> bytes:
        if packed.coding == packs.RAW:
            return packed.payload
        if not hasattr(self._local, "decompressor"):
            self._local.decompressor = zstandard.ZstdDecompressor()
        data: bytes = self._local.decompressor.decompress(packed.payload)
        return data

    def _damage(self, what: str) -> StoreError:
        return StoreError(
            f"The store in {printable(self._layout.home)} is damaged: {what}.",
            "`scicase check` tells which runs that touches, and what to do.",
        )
