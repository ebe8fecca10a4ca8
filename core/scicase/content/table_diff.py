"""Two tables cell by cell. Numbers count by their value, however they are written."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import zip_longest

from rapidfuzz.distance import Levenshtein

from scicase.content import numbers, tables
from scicase.content.decoding import decode
from scicase.content.model import CellChange, Content, Contrast, Tolerance
from scicase.content.text_diff import LARGEST
from scicase.text import counted, some

_MOST_LISTED, _MOST_ALIGNED, _SAMPLE_ROWS = 5000, 100_000, 2000

Pair = tuple[int | None, int | None]


class _Side:
    def __init__(self, table: tables.Table) -> None:
        place = tables.heading_place(table.rows)
        self.titles = [" ".join(filter(None, row.cells)) for row in table.rows[:place]]
        self.rows = [row.cells for row in table.rows[place:]]
        proven = numbers.marks_in(cell for row in self.rows[:_SAMPLE_ROWS] for cell in row)
        usual: numbers.Mark = "comma" if table.separator == ";" else "point"
        self._mark = proven.pop() if len(proven) == 1 else usual
        self.width = max(map(len, self.rows))
        has_heading = all(self.number(cell) is None for cell in self.rows[0])
        self.heading = self.rows.pop(0) if has_heading else []

    def number(self, cell: str | None) -> Decimal | None:
        plain = numbers.plain(cell or "", self._mark)
        return None if plain is None else Decimal(plain)

    def cell(self, row: int | None, column: int | None) -> str | None:
        if row is None or column is None:
            return None
        return self.rows[row][column] if column < len(self.rows[row]) else ""

    def name(self, column: int) -> str:
        return (column < len(self.heading) and self.heading[column]) or str(column + 1)

    def keys(self) -> list[str]:
        return [str(self.number(row[0]) or row[0]) for row in self.rows]


def compare(a: Content, b: Content, tolerance: Tolerance) -> Contrast | None:
    if not all(c.extension in tables.EXTENSIONS and c.size <= LARGEST for c in (a, b)):
        return None
    first, second = ((d := decode(c.read())) and tables.read_table(d.text) for c in (a, b))
    if not (first and second):
        return None
    old, new = _Side(first), _Side(second)
    columns, rows = _columns(old, new), list(_rows(old, new))
    relative, absolute = (Decimal(str(limit)) for limit in tolerance)
    listed: list[CellChange] = []
    differing = near = 0
    widest = Decimal(0)
    for i, j in rows:
        for k, m in columns:
            was, now = old.cell(i, k), new.cell(j, m)
            if (was or "") == (now or ""):
                continue
            x, y = old.number(was), new.number(now)
            if x is not None and y is not None:
                widest = max(widest, gap := abs(x - y))
                if gap <= max(absolute, relative * max(abs(x), abs(y))):
                    near += bool(gap)
                    continue
            differing += 1
            if len(listed) < _MOST_LISTED:
                name = old.name(k or 0) if m is None else new.name(m)
                listed.append(CellChange(1 + ((i or 0) if j is None else j), name, was, now))
    total = len(rows) * len(columns)
    cells = counted(total, "cell")
    if differing:
        sentences = [f"{differing:,} of {cells} {_differ(differing)}."]
    else:
        sentences = [f"All {cells} agree."]
    if near:
        sentences.append(f"{near:,} {_differ(near)} only within the tolerance.")
    if widest:
        sentences.append(f"The largest difference of two numbers is {float(widest):.6g}.")
    sentences += _remarks_on_shape(old, new, columns)
    if differing > _MOST_LISTED:
        sentences.append(f"Only the first {_MOST_LISTED:,} are listed.")
    return Contrast(
        "table", " ".join(sentences), 1 - differing / max(total, 1), cells=tuple(listed)
    )


def _differ(count: int) -> str:
    return "differs" if count == 1 else "differ"


def _remarks_on_shape(old: _Side, new: _Side, columns: list[Pair]) -> Iterator[str]:
    gone = [old.name(k) for k, m in columns if k is not None and m is None]
    added = [new.name(m) for k, m in columns if m is not None and k is None]
    if len(old.rows) != len(new.rows):
        yield f"There are {len(old.rows):,} rows, then {len(new.rows):,}."
    if gone:
        yield f"Only the first has column {some(gone)}."
    if added:
        yield f"Only the second has column {some(added)}."
    if old.heading != new.heading and not (gone or added):
        yield "The headings differ."
    if old.titles != new.titles:
        yield "The titles above the tables differ."


def _columns(old: _Side, new: _Side) -> list[Pair]:
    """Pair the columns: by name where the headings allow it, else by place."""
    was, now = ({side.name(n): n for n in range(side.width)} for side in (old, new))
    are_named = old.heading and new.heading and (len(was), len(now)) == (old.width, new.width)
    if are_named and was.keys() & now.keys():
        return [(was.get(name), now.get(name)) for name in was | now]
    return list(zip_longest(range(old.width), range(new.width)))


def _rows(old: _Side, new: _Side) -> Iterator[Pair]:
    """Pair the rows in order. Where one table has more, the first column tells which are new."""
    counts = len(old.rows), len(new.rows)
    if counts[0] == counts[1] or max(counts) > _MOST_ALIGNED:
        yield from zip_longest(*map(range, counts))
        return
    for _, i, j, k, m in Levenshtein.opcodes(old.keys(), new.keys()).as_list():
        yield from zip_longest(range(i, j), range(k, m))
