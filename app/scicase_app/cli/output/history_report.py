"""The version tree, diffs and analogies as text."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from scicase.frontend.text import command_line, counted, printable
from scicase_app.cli.output.console import print_table, say
from scicase_app.cli.output.run_report import SHORT_LIST, print_plan
from scicase_app.text import diff_text, run_text
from scicase_app.text.tree_lines import Lines, lines_of

if TYPE_CHECKING:
    from scicase import Analogy, Contrast, Diff, DiffNode, LogEntry

_FILES_AT_A_GLANCE, _FILES_IN_JSON, _LINES_AT_A_GLANCE = 6, 100, 12
_COLOURS = {"+": "green", "-": "red", "@": "cyan"}

_Row = tuple[str, tuple[str, ...]]  # Its state, and the cells to print.


def print_log(entries: Sequence[LogEntry]) -> None:
    rows = []
    for entry, lines in zip(entries, lines_of(entries), strict=True):
        run = entry.runs[0]
        note, tags = run.annotations.get("note", ""), run_text.tags(run)
        remarks = f"  [{tags}]" if tags else ""
        if note:
            remarks += f"  # {printable(note[:60])}"
        rows.append(
            (
                _branches(lines) + ("⋮ " if entry.fold else "● ") + run_text.ids_of(entry),
                "" if entry.fold else run_text.state(run),
                run_text.authors_of(entry),
                f"{entry.runs[-1].started.astimezone():%Y-%m-%d %H:%M}",
                entry.change[:120] + remarks,
            )
        )
    print_table(rows)


def _branches(lines: Lines) -> str:
    columns = ["│ " if column in lines.onward else "  " for column in range(lines.depth)]
    if columns and not lines.continues:
        columns[-1] = "├─" if lines.depth - 1 in lines.onward else "└─"
    return "".join(columns)


def print_analogy(found: Analogy, is_dry: bool) -> None:
    if not is_dry:
        say(*found.mapped)  # What is not mapped is among the new run's warnings.
        return
    for line in [*found.mapped, *(f"Not mapped: {line}" for line in found.unmapped)]:
        click.echo(line)
    if found.plan:
        click.echo()
        print_plan(found.plan)
    else:
        click.echo("There is nothing to run.")


class DiffText:
    def __init__(self, diff: Diff, tolerances: Mapping[str, float]) -> None:
        self._diff, self._tolerances = diff, tolerances
        self._changed = diff_text.changed_files(diff)

    def print_all(self, in_full: bool) -> None:
        diff = self._diff
        click.secho(diff_text.headline(diff), bold=True)
        for line in diff_text.findings(diff):
            click.echo(line)
        steps = [node for node in diff.nodes if node.type == "process"]
        words = diff_text.state_words(diff)
        rows: list[_Row] = [
            (step.state, (step.label, words[step.state], _reason_for(step))) for step in steps
        ]
        _print_section("Steps", rows, in_full)
        for name in diff_text.TABLES:
            rows = [(row.state, diff_text.row_cells(diff, row, 60)) for row in getattr(diff, name)]
            _print_section(name.capitalize(), rows, in_full)
        for path, before in self._changed[:_FILES_AT_A_GLANCE]:
            self._print_contrast(path, self._contrast(path, before), _LINES_AT_A_GLANCE)
        if more := self._changed[_FILES_AT_A_GLANCE:]:
            click.echo(f"\nAnd {counted(len(more), 'more changed file')}; --file PATH shows one.")

    def print_files(self, paths: Sequence[str]) -> None:
        for path, before in self._named(paths):
            self._print_contrast(path, self._contrast(path, before), None)

    def document(self, paths: Sequence[str]) -> dict[str, object]:
        diff, step = self._diff, self._diff.first_difference
        chosen = self._named(paths) if paths else self._changed[:_FILES_IN_JSON]
        return {
            "a": diff.a.id,
            "b": diff.b.id,
            "verdict": diff.verdict,
            "notes": diff.notes,
            "first_difference": step and asdict(step),
            "nodes": [asdict(node) for node in diff.nodes],
            "edges": [edge._asdict() for edge in diff.edges],
            **{name: [vars(row) for row in getattr(diff, name)] for name in diff_text.TABLES},
            "contents": [self._content(path, before) for path, before in chosen],
        }

    def _content(self, path: str, before: bool) -> dict[str, object]:
        kind, summary, similarity, lines, cells, _ = self._contrast(path, before)
        found = {"kind": kind, "summary": summary, "similarity": similarity, "lines": lines}
        return {"path": path, "before": before, **found, "cells": [c._asdict() for c in cells]}

    def _named(self, paths: Sequence[str]) -> list[tuple[str, bool]]:
        """A file that the runs both read and wrote is shown both ways."""
        names = map(os.path.normpath, paths)
        found = ([pair for pair in self._changed if pair[0] == n] or [(n, False)] for n in names)
        return [pair for pairs in found for pair in pairs]

    def _contrast(self, path: str, before: bool) -> Contrast:
        return self._diff.contrast(path, before=before, **self._tolerances)

    def _print_contrast(self, path: str, found: Contrast, limit: int | None) -> None:
        a, b = self._diff.a.id, self._diff.b.id
        click.echo(f"\n{click.style(printable(path), bold=True)}: {found.summary}")
        for line in found.lines[:limit]:
            click.secho(line, fg=_COLOURS.get(line[:1]))
        if cells := [diff_text.change_cells(change) for change in found.cells[:limit]]:
            print_table([("row", "column", a, b), *cells], indent="  ", right=[0])
        if limit is not None and max(len(found.lines), len(found.cells)) > limit:
            click.echo(f"  and more; {command_line(['--file', path])} shows all")
        if found.images:
            command = command_line(["scicase", "sheet", a, b, "--file", path, "-o", "both.png"])
            click.echo(f"  Side by side: {command}")


def _reason_for(step: DiffNode) -> str:
    """Of a step that only one run has, the state says all."""
    return step.reason if step.state == "changed" else ""


def _print_section(title: str, rows: Sequence[_Row], in_full: bool) -> None:
    differing = [cells for state, cells in rows if state != "same"]
    amount = f"{len(differing):,} of {len(rows):,} differ" if differing else "the same"
    if rows:
        click.secho(f"\n{title}: {amount}", bold=True)
    print_table([cells for _, cells in rows] if in_full else differing[:SHORT_LIST], indent="  ")
    if len(differing) > SHORT_LIST and not in_full:
        click.echo(f"  and {len(differing) - SHORT_LIST:,} more; --all lists them")
