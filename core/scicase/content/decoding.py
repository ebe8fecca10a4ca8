"""Text from bytes, as editors and spreadsheets save it."""

import codecs
import re
from typing import NamedTuple

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL_CODE = re.compile(rb"[\0-\x08]")
_BINARY_STARTS = (b"%PDF-", b"PK\x03\x04", b"\x1f\x8b")


class Decoded(NamedTuple):
    text: str
    is_guess: bool = False  # It is in some legacy code page, and was read as Windows-1252.


def decode(data: bytes, is_cut: bool = False) -> Decoded | None:
    """None if it is binary."""
    found = None if data.startswith(_BINARY_STARTS) else _decode(data, is_cut)
    return None if found is None or "\0" in found.text else found


def _decode(data: bytes, is_cut: bool) -> Decoded:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return Decoded(data.decode(encoding, "replace"))
    for zeros, others, encoding in (
        (data[1::2], data[::2], "utf-16-le"),
        (data[::2], data[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > 0.8 * len(zeros) > 0 and not _CONTROL_CODE.search(others):
            return Decoded(data.decode(encoding, "replace"))
    try:
        text = codecs.getincrementaldecoder("utf-8-sig")().decode(data, final=not is_cut)
    except UnicodeDecodeError:
        return Decoded(data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace"), True)
    return Decoded(text.lstrip("\ufeff"))
