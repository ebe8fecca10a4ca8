"""What the command line and the window say about two runs, so that both say the same."""

from __future__ import annotations

from typing import TYPE_CHECKING

from scicase.frontend.text import command_line, printable

if TYPE_CHECKING:
    from scicase import CellChange, Diff, DiffRow

TABLES = ("arguments", "variables", "inputs", "software", "outputs")
_MEANINGS = {
    "repeatable": "have the same code and inputs, and the same results",
    "non-repeatable": "have the same code and inputs, but other results",
    "reproducible": "differ in code or inputs, but have the same results",
    "unknown": "differ in code or inputs, and in their results",
}


def headline(diff: Diff) -> str:
    both = f"{diff.a.id} and {diff.b.id}"
    return (
        f"{both} {_MEANINGS[diff.verdict]} (verdict: {diff.verdict})."
        if diff.verdict
        else f"{both} have no verdict."
    )


def findings(diff: Diff) -> list[str]:
    lines = list(diff.notes)
    if step := diff.first_difference:
        lines.insert(0, f"They first part at {command_line(step.argv, 100)}, which {step.reason}.")
    return lines


def state_words(diff: Diff) -> dict[str, str]:
    only = {"only-a": f"only in {diff.a.id}", "only-b": f"only in {diff.b.id}"}
    return {"same": "same", "changed": "changed", **only}


def row_cells(diff: Diff, row: DiffRow, longest: int) -> tuple[str, ...]:
    sides = (_cell(side, longest) for side in (row.a, row.b))
    return printable(row.name), state_words(diff)[row.state], *sides, row.detail


def change_cells(change: CellChange) -> tuple[str, ...]:
    return str(change.row), change.column[:60], _cell(change.a, 60), _cell(change.b, 60)


def _cell(text: str | None, longest: int) -> str:
    if text is None:
        return "—"
    return printable(text[:longest]) + "…" if len(text) > longest else printable(text)


def changed_files(diff: Diff) -> list[tuple[str, bool]]:
    """Each path that has something inside to compare, and whether it is an input."""
    return [
        (row.name, rows is diff.inputs)
        for rows in (diff.inputs, diff.outputs)
        for row in rows
        if row.state == "changed" and row.kind == "file"
    ]
