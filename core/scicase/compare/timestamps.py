"""Recognises two files that differ only in a time that their format embeds."""

import gzip
import io
import re
import struct
import tarfile
import zipfile
import zlib

SIZE_LIMIT = 128 << 20
"""Larger files, packed or unpacked, are simply reported as different."""

_PNG = b"\x89PNG\r\n\x1a\n"
_PNG_TEXT_TIMES = (b"date:", b"Creation Time\0", b"create-date\0", b"modify-date\0")
_PDF_TIMES = re.compile(
    rb"/(?:CreationDate|ModDate)\s*\([^)]*\)"
    rb"|<xmp:(?:Create|Modify|Metadata)Date>[^<]*"
    # These identifiers are made from the time, and the offsets move with its length.
    rb"|/ID\s*\[[^\]]*\]|uuid:[0-9a-f-]{36}|\d{10} \d{5} n|startxref\s+\d+"
)
_OFFICE_TIMES = re.compile(rb"<dcterms:(?:created|modified)[^<]*")
_MAX_NESTING = 3
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, struct.error, zlib.error)


def differ_only_in_time(a: bytes, b: bytes) -> bool:
    try:
        return a != b and _timeless(a, 0) == _timeless(b, 0)
    except (*_DAMAGE, zipfile.BadZipFile, tarfile.TarError):
        return False


def _timeless(data: bytes, depth: int) -> object:
    if depth > _MAX_NESTING:
        return data
    if data.startswith(b"\x1f\x8b"):
        with gzip.open(io.BytesIO(data)) as file:
            return "gzip", _timeless(_within_limit(file.read(SIZE_LIMIT + 1)), depth + 1)
    if data.startswith(b"PK\x03\x04"):
        return "zip", _zip_members(data, depth)
    if data[257:262] == b"ustar":
        return "tar", _tar_members(data, depth)
    if data.startswith(_PNG):
        return "png", _png_chunks(data)
    if data.startswith(b"%PDF-"):
        return "pdf", _PDF_TIMES.sub(b"", data)
    return data


def _within_limit(data: bytes) -> bytes:
    if len(data) > SIZE_LIMIT:
        raise ValueError("too large to compare")
    return data


def _zip_members(data: bytes, depth: int) -> list[object]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > SIZE_LIMIT:
            raise ValueError("too large to compare")
        members: list[object] = [archive.comment]
        for member in archive.infolist():
            content = archive.read(member)
            if member.filename == "docProps/core.xml":
                content = _OFFICE_TIMES.sub(b"", content)
            members.append((member.filename, member.external_attr, _timeless(content, depth + 1)))
        return members


def _tar_members(data: bytes, depth: int) -> list[object]:
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        members: list[object] = []
        for member in archive:
            file = archive.extractfile(member) if member.isfile() else None
            content = _within_limit(file.read(SIZE_LIMIT + 1)) if file else b""
            facts = member.name, member.type, member.mode, member.linkname, member.uid, member.gid
            members.append((facts, _timeless(content, depth + 1)))
        return members


def _png_chunks(data: bytes) -> list[bytes]:
    chunks, position = [], len(_PNG)
    while position < len(data):
        length, kind = struct.unpack_from(">I4s", data, position)
        body = data[position + 8 : position + 8 + length]
        is_text = kind in (b"tEXt", b"iTXt", b"zTXt")
        if kind != b"tIME" and not (is_text and body.startswith(_PNG_TEXT_TIMES)):
            chunks.append(kind + body)
        position += length + 12
    return chunks
