"""Rows and cells from text, whichever separator it was saved with."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

EXTENSIONS = ("csv", "tsv", "tab")
SEPARATORS = "\t;,|"  # In a tie the first wins, since commas may be decimal.
_DECLARATION = re.compile(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', re.I)  # Excel's own.
_SAMPLE_ROWS, _MOST_TITLES = 300, 20


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table(NamedTuple):
    separator: str
    rows: list[Row]  # Without the empty ones.


def declared_separator(text: str) -> tuple[str | None, str]:
    """The separator that a first line such as `sep=;` declares, and the text without that."""
    found = _DECLARATION.match(text)
    return (found[1], text[found.end() :]) if found else (None, text)


def split(text: str, separator: str, limit: int | None = None, strict: bool = False) -> list[Row]:
    """Raises csv.Error, whose second argument is the line."""
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=strict
    )
    rows, line = [], 1
    try:
        for cells in islice(reader, limit):
            if any(trimmed := [cell.strip() for cell in cells]):
                rows.append(Row(line, trimmed))
            line = reader.line_num + 1
    except csv.Error as error:
        raise csv.Error(str(error), line) from None
    return rows


def read_table(text: str) -> Table | None:
    """The separator is the one that gives most rows the same width."""
    declared, text = declared_separator(text)
    try:
        samples = {s: split(text, s, _SAMPLE_ROWS) for s in declared or SEPARATORS}
        separator = max(samples, key=lambda s: _evenness(samples[s]))
        if not declared and _is_one_column(samples[separator]):
            separator = ";"
        rows = split(text, separator)
    except (csv.Error, ValueError):
        return None
    return Table(separator, rows) if rows else None


def _evenness(rows: Sequence[Row]) -> int:
    return max(Counter(len(row.cells) for row in rows if row.cells[1:]).values(), default=0)


def _is_one_column(rows: Sequence[Row]) -> bool:
    """A lone heading over 0,5 and 1,5: there the commas are decimal."""
    wide = [row.cells for row in rows if row.cells[1:]]
    are_numbers = all(re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", ",".join(c)) for c in wide)
    return not wide or (are_numbers and not rows[0].cells[1:])


def heading_place(rows: Sequence[Row]) -> int:
    """The index of the heading. Titles above it fill less than half as many cells as is usual."""
    filled = [sum(map(bool, row.cells)) for row in rows[:_SAMPLE_ROWS]]
    usual = max(Counter(filled).items(), key=lambda pair: pair[::-1])[0]
    # A heading may leave its first cell empty, above the names of the rows.
    fitting = (
        place
        for place, count in enumerate(filled[:_MOST_TITLES])
        if 2 * count > usual or (count == usual - 1 and not rows[place].cells[0])
    )
    return next(fitting, 0)
