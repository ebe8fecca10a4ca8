"""A sheet as CSV and as HTML. In neither can a user's text become a formula or markup."""

import base64
import csv
import html
import io
import re
from collections.abc import Iterable, Iterator

from scicase.content import pictures
from scicase.content.model import Preview
from scicase.sheet.model import Cell, Grid
from scicase.text import printable

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.A)
_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")
_LONGEST_CELL = 32_000  # Excel takes no more.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 14px system-ui, sans-serif; margin: 1.5em; color: #1c2430; background: white }
table { border-collapse: collapse } th, td { border: 1px solid #c5cad1; padding: 4px 8px }
body > table > * > tr > * { vertical-align: top } th { background: #f1f5fa; text-align: left }
td div { max-height: 320px; max-width: 440px; overflow: auto } td td { padding: 1px 6px }
img { width: 400px } pre { margin: 0 } small { color: #5c6673; display: block }
"""


def as_csv(sheet: Grid) -> bytes:
    """With a byte-order mark, without which Excel misreads UTF-8."""
    body = (
        [*labels, *map(_as_text, cells)]
        for labels, cells in zip(sheet.rows, sheet.cells, strict=True)
    )
    return _csv([[*sheet.row_titles, *sheet.columns], *body], "\r\n").encode("utf-8-sig")


def _csv(rows: Iterable[Iterable[str]], ending: str) -> str:
    text = io.StringIO()
    # All is quoted, so that no semicolon starts a cell of its own where that is the separator.
    writer = csv.writer(text, lineterminator=ending, quoting=csv.QUOTE_ALL)
    writer.writerows(map(_harmless, row) for row in rows)
    return text.getvalue()


def _harmless(text: str) -> str:
    is_formula = text.lstrip().startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(text)
    if len(text) > _LONGEST_CELL:
        text = text[:_LONGEST_CELL] + " [cut]"
    return f"'{text}" if is_formula else text


def _as_text(cell: Cell) -> str:
    preview = cell.preview
    if preview.kind == "image":
        return f"[picture: {printable(cell.path or '')} of {cell.run}]"
    lines = [", ".join(row) for row in preview.rows] or _lines(preview)
    if preview.note:
        lines.append(f"[{preview.note}]")
    return "\n".join(lines).strip()


def _lines(preview: Preview) -> list[str]:
    return [printable(line.expandtabs()) for line in preview.text.splitlines()]


def as_html(sheet: Grid) -> bytes:
    """One file, with its pictures inside."""
    return "\n".join(_page(sheet)).encode()


def _page(sheet: Grid) -> Iterator[str]:
    title = html.escape(sheet.title)
    yield '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
    yield f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
    yield f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1><table>"
    yield f"<thead><tr>{_tags('th', [*sheet.row_titles, *sheet.columns])}</tr></thead><tbody>"
    for labels, cells in zip(sheet.rows, sheet.cells, strict=True):
        yield f"<tr>{_tags('th', labels)}{''.join(map(_as_markup, cells))}</tr>"
    yield "</tbody></table></body></html>\n"


def _tags(name: str, texts: Iterable[str]) -> str:
    return "".join(f"<{name}>{html.escape(text)}</{name}>" for text in texts)


def _as_markup(cell: Cell) -> str:
    preview, about = cell.preview, html.escape(f"{cell.run}: {printable(cell.path or '')}")
    if preview.kind == "image":  # As an image, an SVG file runs no script and loads nothing.
        source = f"{pictures.type_of(preview.image) or 'svg+xml'};base64"
        data = base64.b64encode(preview.image).decode()
        body = f'<img alt="{about}" src="data:image/{source},{data}">'
    elif preview.kind == "table":
        body = f"<table>{''.join(f'<tr>{row}</tr>' for row in _row_tags(preview))}</table>"
    else:
        body = _tags("pre", ["\n".join(_lines(preview))])
    notes = _tags("small", filter(None, [preview.note]))
    return f'<td title="{about if cell.run else ""}"><div>{body}</div>{notes}</td>'


def _row_tags(preview: Preview) -> Iterator[str]:
    return (_tags("td", row) for row in preview.rows)
