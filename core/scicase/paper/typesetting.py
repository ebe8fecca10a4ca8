"""An output as a file that LaTeX can take in. Nothing in it can become a command."""

import os
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from scicase.content import pictures
from scicase.content.dispatch import preview
from scicase.content.model import Content, Preview
from scicase.errors import UsageError
from scicase.text import printable, size

_SVG_SIDE = 2400
_MOST_LINES, _MOST_COLUMNS, _LONGEST_LINE, _LARGEST = 45, 12, 100, 200_000_000
_AS_THEY_ARE = {"png": "png", "jpeg": "jpg"}
_SPECIALS = {
    **{sign: "\\" + sign for sign in "#$%&"},
    **{sign: f"\\sciunitsign{{{ord(sign)}}}" for sign in '\\{}_^~<>|"`'},
    **{sign: f"{{{sign}}}" for sign in "[]*-"},
    "…": r"\dots{}",
}
_IN_EVERY_FONT = "ßæÆøØœŒłŁ°±µ×"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u0327"


class Piece(NamedTuple):
    extension: str
    data: bytes
    warning: str = ""


def typeset(content: Content) -> Piece:
    name = printable(content.name)
    if content.size > _LARGEST:
        raise UsageError(f"{name} is larger than {size(_LARGEST)}.", "Cite a smaller output.")
    if content.read(5) == b"%PDF-":
        return Piece("pdf", content.read())
    if extension := _AS_THEY_ARE.get(pictures.type_of(content.read(12)) or ""):
        return Piece(extension, content.read())
    shown = preview(os.fsencode(content.name), content.size, [content.read()])
    if shown.kind == "image" and (image := pictures.pixels_of(shown.image, _SVG_SIDE)):
        return Piece("png", pictures.as_png(image))
    if shown.kind in ("image", "none"):
        raise UsageError(f"{name} is no picture, table or text.", "Cite another output.")
    rows = shown.rows or tuple((line,) for line in shown.text.expandtabs().splitlines())
    cells = [[c[:_LONGEST_LINE] for c in row[:_MOST_COLUMNS]] for row in rows[:_MOST_LINES]]
    is_cut = cells != list(map(list, rows))
    has_lost = not all(_is_known(sign) for row in cells for cell in row for sign in cell)
    warnings = []
    if is_cut:
        cells.append(["…"])
        warnings.append(f"Only the start of {name} fits a page.")
    if has_lost:
        warnings.append(f"In {name}, ? stands for signs that LaTeX's fonts lack.")
    source = "\n".join(_tabular(cells, shown))
    return Piece("tex", source.encode(), " ".join(warnings))


def _tabular(rows: list[list[str]], shown: Preview) -> Iterator[str]:
    is_table = shown.kind == "table"
    rule = r"\hline" if is_table else ""
    yield r"{\small" if is_table else r"{\small\ttfamily"
    yield rf"\begin{{tabular}}{{{'l' * max(map(len, rows))}}}{rule}"
    for number, row in enumerate(rows):
        line = " & ".join(escaped(cell).replace(" ", "\\ ") for cell in row)
        is_first_or_last = number in (0, len(rows) - 1)
        yield rf"{line} \\{rule if is_first_or_last else ''}"
    yield "\\end{tabular}}%\n"


def _is_known(sign: str) -> bool:
    base, *marks = list(unicodedata.normalize("NFD", sign))
    is_accented = base.isascii() and sign < "\u0100" and all(mark in _ACCENTS for mark in marks)
    return (is_accented and base.isprintable()) or sign in _IN_EVERY_FONT or sign in _SPECIALS


def escaped(text: str) -> str:
    return "".join(_SPECIALS.get(sign, sign) if _is_known(sign) else "?" for sign in text)
