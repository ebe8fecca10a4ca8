"""A grid of previews."""

from dataclasses import dataclass

from scicase.content.model import Preview

RUN, CHANGE = "run", "change"


@dataclass(frozen=True, kw_only=True)
class Cell:
    """Where no run fits, `run` and `path` are None."""

    run: str | None
    path: str | None
    preview: Preview


@dataclass(frozen=True, kw_only=True, repr=False)
class Grid:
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


def heading_of(sheet: Grid, row: int) -> list[str]:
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
