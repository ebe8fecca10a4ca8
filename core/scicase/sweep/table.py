"""The points of a sweep from a table, as spreadsheets save it. What is in doubt is refused."""

import csv
import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from scicase.content import numbers, tables
from scicase.content.decoding import decode
from scicase.content.tables import Row
from scicase.errors import UsageError
from scicase.sweep.points import Axis, AxisKind, Factor
from scicase.text import counted, printable, size

_LARGEST, _MOST_TITLES = 10_000_000, 30
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NAME = r"[A-Za-z_]\w*"
_HEADINGS: tuple[
    tuple[AxisKind, str, bool], ...
] = (  # With whether the heading says itself what it is.
    ("arg", r"(?:arg(?:ument)?[\s:_]*|\$)0*([0-9]{1,6})", True),
    ("env", rf"(?:env\s*:\s*|\$)({_NAME})", True),
    ("give", r"give\s*:\s*(.+)", True),
    ("env", f"({_NAME})", False),
    ("give", r"((?=.*[A-Za-z])[^\s:;,|]*[/.][^\s:;,|]+)", False),
)
_HOW_TO_HEAD = "Head each column with env:NAME, arg:NUMBER or give:PATH."
_SHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])|#{3,}")
_GUARDED = re.compile(r'="(.*)"')  # Keeps Excel from reading 007 as a number.


class _Heading(NamedTuple):
    separator: str
    row: Row
    axes: dict[int, Axis]
    is_explicit: bool


def read_points(path: str, decimal: numbers.Mark | None) -> Factor:
    return _Reading(path, decimal).factor()


class _Reading:
    def __init__(self, path: str, decimal: numbers.Mark | None) -> None:
        self._path, self._name, self._decimal = path, printable(path), decimal
        try:
            with open(path, "rb") as file:
                data = file.read(_LARGEST + 1)
        except OSError as error:
            problem = f"Cannot read {self._name}: {error.strerror}."
            raise UsageError(problem, "Check the path.") from None
        if len(data) > _LARGEST:
            raise UsageError(f"{self._name} is larger than {size(_LARGEST)}.", "Split it.")
        if (decoded := decode(data)) is None:
            what = "a workbook" if data.startswith(_WORKBOOKS) else "not text"
            raise UsageError(f"{self._name} is {what}.", "Save the table as CSV UTF-8.")
        self._is_guess = decoded.is_guess
        self._declared, self._text = tables.declared_separator(decoded.text)

    def factor(self) -> Factor:
        heading = self._heading()
        try:
            rows = tables.split(self._text, heading.separator, strict=True)
        except csv.Error as error:
            problem = f"the quotes are out of place ({error.args[0]})"
            raise self._refusal(error.args[1], problem, "Close each quote.") from None
        body = [
            row
            for row in rows
            if row.line > heading.row.line
            and row.cells != heading.row.cells
            and not re.match(r"#(\s|$)", row.cells[0])
        ]
        if not body:
            raise self._refusal(heading.row.line, "no row follows this heading", "Add one a point.")
        heading = self._without_remarks(heading, body)
        cells = [self._cells(row, heading) for row in body]
        axes = tuple(heading.axes.values())
        valued = [n for n, axis in enumerate(axes) if axis.kind != "give"]
        marks = numbers.marks_in(row[n] for row in cells for n in valued)
        return Factor(
            tuple(axis._replace(key=_as_typed(axis.key)) for axis in axes),
            [
                tuple(
                    _as_typed(self._number(cell, row.line, marks, heading))
                    if n in valued
                    else self._file(_as_typed(cell))
                    for n, cell in enumerate(values)
                )
                for row, values in zip(body, cells, strict=True)
            ],
        )

    def _heading(self) -> _Heading:
        """The first row of nothing but headings, and of those the clearest and widest."""
        found, starts = [], {}
        for separator in self._declared or ";\t,|":
            try:
                starts[separator] = rows = tables.split(self._text, separator, _MOST_TITLES)
            except (csv.Error, ValueError):
                continue
            fitting = (_as_heading(separator, row) for row in rows if _is_full(row, rows))
            headings = [heading for heading in fitting if heading]
            found += [next((h for h in headings if h.is_explicit), headings[0])] if headings else []
        if not any(starts.values()):
            raise UsageError(f"{self._name} is empty.", f"{_HOW_TO_HEAD} Then add one row a point.")
        best = max(found, key=lambda h: (len(h.axes), h.is_explicit), default=None)
        if best is None or not best.is_explicit:
            self._check_nothing_is_skipped(best, starts)
        assert best is not None
        return best

    def _check_nothing_is_skipped(
        self, best: _Heading | None, starts: dict[str, list[Row]]
    ) -> None:
        """A row of words may be values under a mistyped heading, and a lone word may be a title."""
        table = tables.read_table(self._text)
        rows = starts[best.separator] if best else table.rows if table else [Row(1, [""])]
        first = next((row for row in rows if _is_full(row, rows)), rows[0])
        if best is None or (best.axes.keys() - {0} and first.line < best.row.line):
            odd = next((cell for cell in first.cells if cell and not _axis(cell)), "")
            problem = f"'{printable(odd[:60])}' names no variable, argument or file"
            raise self._refusal(first.line, problem, _HOW_TO_HEAD)
        below = [row for row in rows if row.line > best.row.line]
        words = [_as_heading(best.separator, row) is not None for row in below]
        is_apart = below and below[0].line > best.row.line + 1
        if len(best.axes) == 1 and (
            first != best.row or (words[:1] == [True] and (is_apart or not all(words)))
        ):
            raise self._refusal(
                best.row.line, "it is not clear which row is the heading", _HOW_TO_HEAD
            )

    def _without_remarks(self, heading: _Heading, body: Sequence[Row]) -> _Heading:
        """An empty column is dropped. Beside env:NAME, a bare word may head mere remarks."""
        filled = {place for row in body for place, cell in enumerate(row.cells) if cell}
        axes = {place: axis for place, axis in heading.axes.items() if place in filled}
        words = [
            (heading.row.cells[place], axis.key)
            for place, axis in axes.items()
            if axis.kind == "env"
        ]
        if (bare := [word for word, key in words if word == key]) and len(bare) < len(words):
            remedy = f"Head it env:{bare[0]} if it is a variable, or else remove the column."
            raise self._refusal(heading.row.line, f"it is not clear what '{bare[0]}' is", remedy)
        return heading._replace(axes=axes or heading.axes)

    def _cells(self, row: Row, heading: _Heading) -> list[str]:
        cells = dict(enumerate(row.cells))
        for place, cell in cells.items():
            if cell and place not in heading.axes:
                problem = f"'{printable(cell[:60])}', in column {place + 1}, is under no heading"
                remedy = f"There should be {counted(len(heading.axes), 'value')} in each row."
                raise self._refusal(row.line, problem, remedy)
        for place, axis in heading.axes.items():
            cell = cells.get(place, "")
            if not cell or _SHEET_ERROR.fullmatch(cell):
                problem = f"{axis.label} has no value" + f", only {cell[:20]}" * bool(cell)
                raise self._refusal(row.line, problem, "Fill it in, or remove the row.")
            if "\ufffd" in cell or (self._is_guess and not (cell + axis.key).isascii()):
                problem = f"the encoding of '{printable(cell[:60])}' is unknown: it is not UTF-8"
                raise self._refusal(row.line, problem, "Save the table as CSV UTF-8.")
        values = (cells[place].replace("\r\n", "\n") for place in heading.axes)
        return [found[1] if (found := _GUARDED.fullmatch(cell)) else cell for cell in values]

    def _number(self, cell: str, line: int, marks: set[numbers.Mark], heading: _Heading) -> str:
        """As programs read numbers, if it is one."""
        as_point, as_comma = numbers.plain(cell, "point"), numbers.plain(cell, "comma")
        if self._decimal == "comma":
            return as_comma or cell
        if self._decimal == "point" or (as_point is None and as_comma is None):
            return cell
        if "," in cell and "." in cell:
            return as_point or as_comma or cell
        if "," not in cell and (as_point is None or as_comma in (None, as_point)):
            return as_point or cell  # Also 1.2.3, and an address such as 10.100.100.100.
        if "," not in cell and "comma" not in marks:
            return cell
        if as_comma and marks == {"comma"} and heading.separator in ";\t" and "," in cell:
            return as_comma
        raise self._refusal(
            line,
            f"it is not clear what the {'comma' if ',' in cell else 'point'} in {cell} means",
            "Add --decimal comma if commas are decimal, or --decimal point to pass it on as it is.",
        )

    def _file(self, cell: str) -> str:
        """Beside the table, or else from the current folder."""
        path = os.path.expanduser(cell)
        beside = os.path.join(os.path.dirname(self._path), path)
        return beside if os.path.exists(beside) else path

    def _refusal(self, line: int, problem: str, remedy: str) -> UsageError:
        return UsageError(f"In {self._name}, line {line}: {problem}.", remedy)


def _as_typed(text: str) -> str:
    """As a word of the command line would arrive. What the locale cannot spell goes on as UTF-8."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return os.fsdecode(text.encode())
    return text


def _is_full(row: Row, rows: Sequence[Row]) -> bool:
    """A title fills fewer cells than the rows below it do."""
    below = [sum(map(bool, other.cells)) for other in rows if other.line > row.line]
    filled = sum(map(bool, row.cells))
    return not row.cells[0].startswith("#") and (not below or filled > 1 or max(below) == 1)


def _axis(cell: str) -> tuple[Axis, bool] | None:
    for kind, pattern, is_explicit in _HEADINGS:
        if found := re.fullmatch(pattern, cell, re.I | re.A):
            return Axis(kind, found[1]), is_explicit
    return None


def _as_heading(separator: str, row: Row) -> _Heading | None:
    found = {place: _axis(cell) for place, cell in enumerate(row.cells) if cell}
    known = {place: axis for place, axis in found.items() if axis}
    if len(known) < len(found):
        return None
    axes = {place: axis for place, (axis, _) in known.items()}
    return _Heading(separator, row, axes, any(says for _, says in known.values()))
