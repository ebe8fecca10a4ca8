"""A glimpse of a file: its first lines, its first rows, or its picture."""

import codecs
import csv
import io
from collections import Counter
from collections.abc import Iterable
from typing import Literal, NamedTuple

from scicase.wording import printable, size

_TEXT_BYTES, _IMAGE_BYTES = 64_000, 30_000_000
_ROWS, _COLUMNS, _CELL = 200, 50, 200
_IMAGE_STARTS = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\0", b"MM\0*")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Preview(NamedTuple):
    kind: Literal["text", "table", "image", "none"]
    note: str = ""
    text: str = ""
    rows: tuple[tuple[str, ...], ...] = ()
    image: bytes = b""


def preview(name: bytes, length: int, blocks: Iterable[bytes]) -> Preview:
    extension = name.lower().rpartition(b".")[2]
    data = bytearray()
    is_image = False
    for block in blocks:
        data += block
        is_image = data.startswith(_IMAGE_STARTS) or extension in (b"svg", b"bmp", b"webp")
        if len(data) >= _TEXT_BYTES and not (is_image and length <= _IMAGE_BYTES):
            break
    if is_image and length > _IMAGE_BYTES:
        return Preview("none", f"Pictures of more than {size(_IMAGE_BYTES)} are not shown.")
    if is_image:
        return Preview("image", image=bytes(data))
    is_cut = length > _TEXT_BYTES
    text, note = _decode(bytes(data[:_TEXT_BYTES]), is_cut)
    if not text or "\0" in text:
        return Preview(
            "none", "It is binary. Save it to open it elsewhere." if text else "It is empty."
        )
    if extension in (b"csv", b"tsv", b"tab") and (rows := _table(text, is_cut)):
        note += " Only the first rows are shown." * (is_cut or len(rows) > _ROWS)
        note += " Only the first columns are shown." * (max(map(len, rows)) > _COLUMNS)
        cells = (tuple(printable(c[:_CELL]) for c in row[:_COLUMNS]) for row in rows[:_ROWS])
        return Preview("table", note.strip(), rows=tuple(cells))
    return Preview("text", (note + " Only the start is shown." * is_cut).strip(), text)


def _decode(data: bytes, is_cut: bool) -> tuple[str, str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace"), ""
    for zeros, others, encoding in (
        (data[1::2], data[::2], "utf-16-le"),
        (data[::2], data[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > 0.8 * len(zeros) > 0 and 0 not in others:
            return data.decode(encoding, "replace"), ""
    try:
        return codecs.getincrementaldecoder("utf-8-sig")().decode(data, final=not is_cut), ""
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace"), "It is not UTF-8, and is shown as Windows-1252."


def _table(text: str, is_cut: bool) -> list[list[str]]:
    """The separator is the one that gives most rows the same width. Commas may be decimal."""
    choices = "\t;,|"
    if text[:4].lower() == "sep=" and text[5:6] in ("\r", "\n"):  # Excel's own declaration.
        choices, text = text[4], text[5:]

    def split(separator: str) -> list[list[str]]:
        try:
            rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))
        except (csv.Error, ValueError):
            return []
        return [row for row in rows[: -1 if is_cut else None] if any(map(str.strip, row))]

    def evenness(rows: list[list[str]]) -> int:
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    best = max(map(split, choices), key=evenness)
    return best if evenness(best) else []
