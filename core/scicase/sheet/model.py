"""A grid of previews."""

import os
from dataclasses import dataclass

from scicase.atomic_write import save_file
from scicase.content.model import Preview
from scicase.errors import UsageError
from scicase.text import printable

RUN, CHANGE = "run", "change"


@dataclass(frozen=True, kw_only=True)
class Cell:
    """Where no run fits, `run` and `path` are None."""

    run: str | None
    path: str | None
    preview: Preview


@dataclass(frozen=True, kw_only=True, repr=False)
class Sheet:
    """Each of `rows` has a label for each of `row_titles`, and a row of `cells`.

    `swept` and `outputs` are all that these runs offer for rows, columns and cells.
    """

    title: str
    row_titles: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    columns: tuple[str, ...]
    cells: tuple[tuple[Cell, ...], ...]
    swept: tuple[str, ...]
    outputs: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Sheet {len(self.rows)} × {len(self.columns)}: {self.title}>"

    def export(self, format: str) -> bytes:
        """As png, csv or html."""
        from scicase.sheet import documents

        if format == "png":
            from scicase.sheet.raster import as_png

            return as_png(self)
        if format not in ("csv", "html"):
            problem = f"A sheet cannot be written as '{printable(format)}'."
            raise UsageError(problem, "End the file's name in .png, .csv or .html.")
        return documents.as_csv(self) if format == "csv" else documents.as_html(self)

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Without a format, the file's extension tells it."""
        save_file(path, [self.export(format or os.path.splitext(path)[1][1:].lower())])


def heading_of(sheet: Sheet, row: int) -> list[str]:
    """One line for each of a row's labels."""
    pairs = zip(sheet.row_titles, sheet.rows[row], strict=True)
    return [text if title in (RUN, CHANGE) else f"{title}={text}" for title, text in pairs]


def as_lines(preview: Preview) -> list[str]:
    """A table's columns are aligned for a font of fixed width."""
    if preview.kind != "table":
        return preview.text.expandtabs().splitlines()
    count = max(map(len, preview.rows))
    widths = [max(len(row[n]) for row in preview.rows if len(row) > n) for n in range(count)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in preview.rows]
