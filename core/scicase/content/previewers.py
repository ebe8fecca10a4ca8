"""A glimpse of a file: its picture, its first rows, or its first lines."""

from scicase.content import pictures, tables
from scicase.content.decoding import decode
from scicase.content.model import Content, Preview
from scicase.text import size

_TEXT_BYTES = 64_000
_ROWS, _COLUMNS, _CELL = 200, 50, 200
_GUESSED = "It is not UTF-8, and is shown as Windows-1252."


def image(content: Content) -> Preview | None:
    if not pictures.is_picture(content):
        return None
    if content.size > pictures.LARGEST:
        return Preview("none", f"Pictures of more than {size(pictures.LARGEST)} are not shown.")
    return Preview("image", image=content.read())


def table(content: Content) -> Preview | None:
    if content.extension not in tables.EXTENSIONS:
        return None
    is_cut = content.size > _TEXT_BYTES
    decoded = decode(content.read(_TEXT_BYTES), is_cut)
    found = tables.read_table(decoded.text) if decoded else None
    rows = [row.cells for row in found.rows[: -1 if is_cut else None]] if found else []
    if not (decoded and rows):
        return None
    notes = {
        _GUESSED: decoded.is_guess,
        "Only the first rows are shown.": is_cut or len(rows) > _ROWS,
        "Only the first columns are shown.": max(map(len, rows)) > _COLUMNS,
    }
    cells = (tuple(map(_shortened, row[:_COLUMNS])) for row in rows[:_ROWS])
    return Preview("table", " ".join(note for note in notes if notes[note]), rows=tuple(cells))


def text(content: Content) -> Preview | None:
    is_cut = content.size > _TEXT_BYTES
    if not (decoded := decode(content.read(_TEXT_BYTES), is_cut)):
        return None
    if not decoded.text:
        return Preview("none", "It is empty.")
    notes = [_GUESSED] if decoded.is_guess else []
    if is_cut:
        notes.append("Only the start is shown.")
    return Preview("text", " ".join(notes), decoded.text)


def _shortened(cell: str) -> str:
    return cell if len(cell) <= _CELL else cell[:_CELL] + "…"
