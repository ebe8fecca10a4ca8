"""Append-only pack files. Each record describes itself, so the index can be rebuilt from them."""

import os
import struct
import zlib
from typing import BinaryIO, NamedTuple

MAGIC = b"SCIPACK1"
CHUNK, RECIPE, SLICE, FACT = 1, 2, 3, 4
RAW, ZSTD = 0, 1

_HEADER = struct.Struct("<BB32sII")  # Kind, coding, digest, size, stored length.
_CHECK = struct.Struct("<I")
_FULL = 128 << 20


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


def pack_path(folder: str, name: str) -> str:
    return os.path.join(folder, f"{name}.pack")


class PackWriter:
    """Writes packs that no other writer shares. Not thread-safe."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._file: BinaryIO | None = None
        self._name = ""
        self._offset = 0
        self._unindexed: list[str] = []

    def append(self, packed: Packed, record: bytes) -> Location:
        if self._file is None or self._offset > _FULL:
            self._finish_pack()
            self._name = os.urandom(12).hex()
            self._unindexed.append(self._name)
            self._file = open(pack_path(self._folder, self._name), "xb", buffering=1 << 20)  # noqa: SIM115
            self._offset = self._file.write(MAGIC)
        location = Location(
            packed.digest, packed.kind, packed.size, self._name, self._offset, len(record)
        )
        self._offset += self._file.write(record)
        return location

    def flush(self) -> None:
        if self._file:
            self._file.flush()

    def make_durable(self) -> None:
        self._finish_pack()
        folder = os.open(self._folder, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)

    def mark_indexed(self) -> None:
        self._unindexed.clear()

    def discard(self) -> None:
        """Remove the packs that the index does not refer to."""
        file, self._file = self._file, None
        while self._unindexed:
            path = pack_path(self._folder, self._unindexed.pop())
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
