"""Takes a stranger's objects into a writer. None gets there under a digest that is not its own."""

from collections import defaultdict
from collections.abc import Callable, Iterable

import zstandard

from scicase.control import Meter
from scicase.exchange.limits import MalformedError, check_amount, check_record_size, require
from scicase.record import EMPTY
from scicase.store import packs
from scicase.store.reader import HOLE, PART, Reader, parts_of, payload_of, zeros
from scicase.store.writer import PrefixHasher, Writer

Source = Callable[[list[bytes]], Iterable[bytes]]
"""Gives the objects with those digests, in that order."""

_WRONG = "some of its bytes do not match their digest"


class ObjectImporter:
    def __init__(self, writer: Writer, may_use_store: bool) -> None:
        """A file must be whole by itself, or by naming a digest it could get at the user's data."""
        self.writer = writer
        self._may_use_store = may_use_store
        self._sizes = {bytes.fromhex(EMPTY): 0}
        self._chunks: set[bytes] = set()
        self._waiting: dict[bytes, tuple[packs.Packed, bytes]] = {}
        self._chunk_bytes = self._joined_bytes = 0

    def add(self, record: bytes) -> bytes:
        """Return its digest."""
        packed = packs.parse(record)
        if packed is None or packed.kind not in (packs.CHUNK, packs.RECIPE, packs.SLICE):
            raise MalformedError("it is damaged")
        payload = _payload(packed)
        if packed.kind == packs.CHUNK:
            self._chunk_bytes += len(payload)
            check_amount(self._chunk_bytes)
            self._sizes[packed.digest] = len(payload)
            self._chunks.add(packed.digest)
            self.writer.adopt(packed)
            return packed.digest
        count, rest = divmod(len(payload), PART.size)
        require(not rest and (count == 1 or packed.kind == packs.RECIPE), "it is damaged")
        if packed.kind == packs.RECIPE:
            self._joined_bytes += sum(length for _, length in PART.iter_unpack(payload))
            check_amount(self._joined_bytes)
        self._waiting[packed.digest] = packed, payload
        return packed.digest

    def fill(self, source: Source, meter: Meter, digests: Iterable[str]) -> None:
        """Get those blobs, asking only for what is not here."""
        wanted = [key for digest in digests if not self.holds(key := bytes.fromhex(digest))]
        while wanted:
            for record, digest in zip(source(wanted), wanted, strict=True):
                require(self.add(record) == digest, "it sent something else than was asked for")
                meter.add(len(record))
            wanted = self.lacking()
        self.settle(lambda count: meter.add(0))

    def lacking(self) -> list[bytes]:
        """The parts that must still come."""
        wanted = {
            part: packs.CHUNK if packed.kind == packs.RECIPE else packs.RECIPE
            for packed, payload in self._waiting.values()
            for part in parts_of(payload)
        }
        return [d for d, kind in wanted.items() if not self._has(d, kind)]

    def _has(self, digest: bytes, kind: int) -> bool:
        if digest in self._chunks or (
            digest in self._waiting and self._waiting[digest][0].kind <= kind
        ):
            return True
        return self._may_use_store and self.writer.has(digest, kind)

    def holds(self, digest: bytes) -> bool:
        return digest in self._sizes or (self._may_use_store and self.writer.has(digest))

    def size_of(self, digest: str) -> int:
        key = bytes.fromhex(digest)
        require(self.holds(key), "it lacks a file that one of its runs holds")
        if key not in self._sizes:
            self._sizes[key] = self.writer.reader().size_of(key)
        return self._sizes[key]

    @property
    def bytes_to_verify(self) -> int:
        return self._joined_bytes

    def settle(self, on_bytes: Callable[[int], None]) -> None:
        """Verify each recipe and slice against all the bytes that it stands for."""
        require(not self.lacking(), "a part of one of its files is missing")
        slices: dict[bytes, list[tuple[int, packs.Packed]]] = defaultdict(list)
        reader = self.writer.reader()
        for packed, payload in self._waiting.values():
            if packed.kind == packs.RECIPE:
                self._verify_recipe(reader, packed, payload, on_bytes)
            else:
                whole, length = PART.unpack(payload)
                require(whole != HOLE and length, "it is damaged")
                slices[whole].append((length, packed))
        reader = self.writer.reader()
        for whole, starts in slices.items():
            starts.sort()
            hasher = PrefixHasher([length for length, _ in starts])
            for block in reader.stream(whole.hex()):
                hasher.update(block)
                on_bytes(0)
            for (length, packed), found in zip(starts, hasher.finish(), strict=False):
                require(found == (packed.digest, length), _WRONG)
                self._accept(packed, length)
        self._waiting.clear()

    def _verify_recipe(
        self, reader: Reader, packed: packs.Packed, payload: bytes, on_bytes: Callable[[int], None]
    ) -> None:
        hasher = PrefixHasher(())
        for part, length in PART.iter_unpack(payload):
            blocks = zeros(length) if part == HOLE else [memoryview(reader.read(part.hex()))]
            for block in blocks:
                require(part == HOLE or len(block) == length, _WRONG)
                hasher.update(block)
                on_bytes(len(block))
        digest, size = hasher.finish()[0]
        require(digest == packed.digest and size, _WRONG)
        self._accept(packed, size)

    def _accept(self, packed: packs.Packed, size: int) -> None:
        self._sizes[packed.digest] = size
        self.writer.adopt(packed)


def _payload(packed: packs.Packed) -> bytes:
    check_record_size(packed.size)
    require(packs.is_plausible(*packed[:2], packed.size, len(packed.payload)), "it is damaged")
    require(packed.size and packed.coding in (packs.RAW, packs.ZSTD), "it is damaged")
    if packed.coding == packs.ZSTD:
        try:
            stated = zstandard.frame_content_size(packed.payload)
        except zstandard.ZstdError:
            stated = -1
        require(stated == packed.size, "it is damaged")
    payload = payload_of(packed)
    if payload is None:
        raise MalformedError(_WRONG)
    return payload
