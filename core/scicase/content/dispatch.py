"""Hands a file to each plug-in in turn, until one takes it."""

import os
from collections.abc import Iterable
from typing import TypeVar, get_args

from scicase.content.model import CellChange, Content, Contrast, Kind, Preview, Tolerance
from scicase.entry_points import Kind as PluginKind
from scicase.entry_points import fault_of, installed
from scicase.errors import ScicaseError
from scicase.text import printable, size

Answer = TypeVar("Answer", Preview, Contrast)


def preview(name: bytes, length: int, blocks: Iterable[bytes]) -> Preview:
    found, faults = _first("previewers", Preview, Content(os.fsdecode(name), length, blocks))
    found = found or Preview("none", "It is binary. Save it to open it elsewhere.")
    rows = tuple(tuple(printable(str(cell)) for cell in row) for row in found.rows)
    kind = "none" if found.kind == "table" and not any(rows) else found.kind
    return found._replace(kind=kind, note=printable(f"{found.note} {faults}".strip()), rows=rows)


def contrast(a: Content, b: Content, tolerance: Tolerance) -> Contrast:
    """Ask the comparers how two files differ. Their bytes must not be the same."""
    found, faults = _first("comparers", Contrast, a, b, tolerance)
    found = found or Contrast(
        "none",
        f"They differ, and no comparer reads them. They have {size(a.size)} and {size(b.size)}.",
    )
    cells = (
        CellChange(row, printable(column), *(None if c is None else printable(c) for c in sides))
        for row, column, *sides in found.cells
    )
    return found._replace(
        summary=printable(f"{found.summary} {faults}".strip()),
        lines=tuple(map(printable, found.lines)),
        cells=tuple(cells),
    )


def _first(kind: PluginKind, wanted: type[Answer], *arguments: object) -> tuple[Answer | None, str]:
    """The first plug-in's answer, and a note on the plug-ins that failed before it."""
    faults = [] if installed(kind) else [f"There are no {kind}: install Scicase with pip."]
    for name, _, function, fault in installed(kind):
        try:
            answer = None if fault else function(*arguments)
        except ScicaseError:
            raise
        except Exception as error:
            answer, fault = None, fault_of(error)
        if isinstance(answer, wanted) and answer.kind in get_args(Kind):
            return answer, " ".join(faults)
        if fault or answer is not None:
            faults.append(
                f"The plug-in {name} failed ({fault or f'it gave no {wanted.__name__}'})."
            )
    return None, " ".join(faults)
