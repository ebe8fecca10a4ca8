"""Append-only pack files. Each record describes itself, so the index can be rebuilt from them."""

import mmap
import os
import re
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

MAGIC = b"SCIPACK1"
CHUNK, RECIPE, SLICE, FACT = 1, 2, 3, 4
RAW, ZSTD = 0, 1

_HEADER = struct.Struct("<BB32sII")  # Kind, coding, digest, size, stored length.
_CHECK = struct.Struct("<I")
HEADER_SIZE = _HEADER.size
_FULL, _LARGEST_CHUNK = 128 << 20, 256 << 10
_SYNC_EVERY = 16 << 20  # So that the fsync after a run has little left to wait for.
_START = re.compile(rb"(?=[\x01-\x04][\x00\x01])")


class Packed(NamedTuple):
    kind: int
    coding: int
    digest: bytes
    size: int
    payload: bytes


class Location(NamedTuple):
    """A row of the index."""

    digest: bytes
    kind: int
    size: int
    pack: str
    offset: int
    length: int


def serialize(packed: Packed) -> bytes:
    body = _HEADER.pack(*packed[:4], len(packed.payload)) + packed.payload
    return body + _CHECK.pack(zlib.crc32(body))


def parse(record: bytes) -> Packed | None:
    """None if the record is damaged."""
    body, check = memoryview(record)[: -_CHECK.size], record[-_CHECK.size :]
    if len(body) < _HEADER.size or _CHECK.pack(zlib.crc32(body)) != check:
        return None
    kind, coding, digest, size, _ = _HEADER.unpack_from(body)
    return Packed(kind, coding, digest, size, record[_HEADER.size : -_CHECK.size])


def length_after(header: bytes) -> int:
    """How much of a record follows its header."""
    return int(_HEADER.unpack(header)[-1]) + _CHECK.size


def is_plausible(kind: int, coding: int, size: int, stored: int) -> bool:
    fits = stored == size if coding == RAW else stored < size
    return fits and (kind != CHUNK or size <= _LARGEST_CHUNK)


def pack_path(folder: str, name: str) -> str:
    return os.path.join(folder, f"{name}.pack")


def sync_folder(path: str) -> None:
    folder = os.open(path, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def pack_names(folder: str) -> list[str]:
    return sorted(
        name.removesuffix(".pack") for name in os.listdir(folder) if name.endswith(".pack")
    )


def scan(folder: str, name: str) -> Iterator[tuple[Location, Packed]]:
    """Every whole record, without the index. After a damaged one, the next is searched for."""
    with open(pack_path(folder, name), "rb") as file:
        if os.fstat(file.fileno()).st_size <= len(MAGIC):
            return
        with mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as data:
            offset = len(MAGIC)
            while (start := _START.search(data, offset)) and (
                offset := start.start()
            ) + _HEADER.size <= len(data):
                kind, coding, _, size, stored = _HEADER.unpack_from(data, offset)
                length = _HEADER.size + stored + _CHECK.size
                if (
                    is_plausible(kind, coding, size, stored)
                    and offset + length <= len(data)
                    and (packed := parse(data[offset : offset + length]))
                ):
                    yield Location(packed.digest, kind, size, name, offset, length), packed
                    offset += length
                else:
                    offset += 1


class PackWriter:
    """Writes packs that no other writer shares. Not thread-safe."""

    def __init__(self, folder: str, writer: str) -> None:
        self._folder = folder
        self._writer = writer
        self._count = 0
        self._file: BinaryIO | None = None
        self._name = ""
        self._offset = 0
        self.unindexed: dict[str, int] = {}  # With their sizes.

    def append(self, packed: Packed, record: bytes) -> Location:
        if self._file is None or self._offset > _FULL:
            self._finish_pack()
            self._name, self._count = f"{self._writer}{self._count:08x}", self._count + 1
            self.unindexed[self._name] = 0
            self._file = open(pack_path(self._folder, self._name), "xb", buffering=1 << 20)  # noqa: SIM115
            self._offset = self._file.write(MAGIC)
        location = Location(
            packed.digest, packed.kind, packed.size, self._name, self._offset, len(record)
        )
        self._offset += self._file.write(record)
        self.unindexed[self._name] = self._offset
        if self._offset // _SYNC_EVERY != location.offset // _SYNC_EVERY:
            os.fsync(self._file.fileno())
        return location

    def flush(self) -> None:
        if self._file:
            self._file.flush()

    def make_durable(self) -> None:
        self._finish_pack()
        sync_folder(self._folder)

    def mark_indexed(self) -> None:
        self.unindexed.clear()

    def discard(self) -> None:
        """Remove the packs that the index does not refer to."""
        file, self._file = self._file, None
        while self.unindexed:
            path = pack_path(self._folder, self.unindexed.popitem()[0])
            if os.path.exists(path):
                os.unlink(path)
        if file:
            try:
                file.close()
            except OSError:
                return  # A full disk: its buffer was not wanted anyway.

    def _finish_pack(self) -> None:
        if self._file:
            self._file.flush()
            os.fsync(self._file.fileno())
            self._file.close()
            self._file = None
