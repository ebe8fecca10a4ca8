"""The .sciunit file. docs/sharing.md describes it."""

import re
import struct
from collections.abc import Iterator
from typing import BinaryIO

import zstandard
from blake3 import blake3

from scicase.control import Meter
from scicase.exchange.bundle import Bundle
from scicase.exchange.importer.commit import inspected
from scicase.exchange.importer.objects import ObjectImporter
from scicase.exchange.importer.validate import decoded, validated_manifest
from scicase.exchange.limits import MalformedError, check_amount, check_record_size, require
from scicase.exchange.manifest import Manifest
from scicase.formats import FORMAT, NewerDataError, too_new
from scicase.store import codec, packs
from scicase.store.writer import Writer

START = b"scicase sciunit "
_LENGTHS = struct.Struct("<QQQ")  # Of the manifest before and after zstd, and of all the objects.
_SEAL_SIZE = 32
_CUT_SHORT = "it is cut short"


def archive_blocks(bundle: Bundle, meter: Meter) -> Iterator[bytes]:
    seal = blake3()
    for block in _contents(bundle, meter):
        seal.update(block)
        yield block
    yield seal.digest()


def _contents(bundle: Bundle, meter: Meter) -> Iterator[bytes]:
    objects, manifest = bundle.objects.values(), codec.encode(bundle.manifest)
    small, total = zstandard.compress(manifest), sum(location.length for location in objects)
    meter.start("writing", total)
    yield START + b"%d\n" % bundle.format + _LENGTHS.pack(len(manifest), len(small), total) + small
    reader = bundle.writer.reader()
    for location in objects:
        yield reader.record_of(location)
        meter.add(location.length)


def read_archive(file: BinaryIO, length: int, writer: Writer, meter: Meter) -> Manifest:
    """`length` is the file's. Its bytes go into the writer."""
    seal = blake3(line := file.readline(64))

    def take(count: int) -> bytes:
        require(count <= length - file.tell(), _CUT_SHORT)
        seal.update(data := file.read(count))
        require(len(data) == count, _CUT_SHORT)
        return data

    _check_format(line)
    full, small, total = _LENGTHS.unpack(take(_LENGTHS.size))
    check_amount(total)
    check_record_size(max(full, small))
    end = file.tell() + small + total
    require(length >= end + _SEAL_SIZE, _CUT_SHORT)
    require(length == end + _SEAL_SIZE, "something follows its end")
    manifest = validated_manifest(decoded(Manifest, _inflated(take(small), full)))
    importer = ObjectImporter(writer, may_use_store=False)
    meter.start("reading", total)
    while file.tell() < end:
        header = take(packs.HEADER_SIZE)
        check_record_size(rest := packs.length_after(header))
        require(rest <= end - file.tell(), "it is damaged")
        importer.add(header + take(rest))
        meter.add(len(header) + rest)
    require(seal.digest() == file.read(_SEAL_SIZE), "it is damaged")
    meter.start("verifying", importer.bytes_to_verify)
    importer.settle(meter.add)
    return inspected(manifest, importer, lambda digests: None)


def _check_format(line: bytes) -> None:
    found = re.fullmatch(re.escape(START) + rb"([1-9][0-9]*)\n", line)
    if found is None:
        raise MalformedError("it is damaged" if line.endswith(b"\n") else _CUT_SHORT)
    if int(found[1]) > FORMAT:
        raise NewerDataError(too_new("That file", int(found[1]), "this Scicase", FORMAT))


def _inflated(small: bytes, size: int) -> bytes:
    try:
        require(zstandard.frame_content_size(small) == size, "it is damaged")
        return zstandard.decompress(small)
    except zstandard.ZstdError:
        raise MalformedError("it is damaged") from None
