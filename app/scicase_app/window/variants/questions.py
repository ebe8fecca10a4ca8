"""What the window asks about several runs. Answering is work for the graph process. No Qt here."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import scicase
from scicase.frontend.diagrams import Metrics, Scene
from scicase_app.text import diff_text, run_text, sweep_text

if TYPE_CHECKING:
    from scicase import Contrast, Diff, DiffNode, Sheet

Example = tuple[str, tuple[int, ...]]
"""A run, and the steps of it to look for."""


class Comparison(NamedTuple):
    verdict: str | None
    headline: str
    findings: list[str]
    scene: Scene
    nodes: dict[str, DiffNode]
    # By title. A row starts with its path, or nothing if it has no bytes, and then has its cells.
    tables: dict[str, list[tuple[str, ...]]]
    differing: dict[str, int]  # By title, how many rows are not the same.


class Sweepable(NamedTuple):
    """The recorded values, by name, by number and by path."""

    env: dict[str, str]
    arg: dict[str, str]
    give: dict[str, str]


class UnitQuestions:
    """Each method answers the question of its name."""

    def __init__(self, name: str, metrics: Metrics) -> None:
        self._unit, self._metrics = scicase.open(name), metrics
        self._diff = lru_cache(1)(self._unit.diff)

    def find(self, query: str, example: Example | None) -> dict[str, tuple[int, ...]]:
        """By the id of each run that matches, its steps that do."""
        if example is None:
            return {run.id: () for run in self._unit.runs(query)}
        return {match.run.id: match.processes for match in self._unit.runs_like(*example, query)}

    def compare(self, a: str, b: str) -> Comparison:
        from scicase.frontend.explorer import merged_scene

        diff = self._diff(a, b)
        return Comparison(
            verdict=diff.verdict,
            headline=diff_text.headline(diff),
            findings=diff_text.findings(diff),
            scene=merged_scene(diff, self._metrics),
            nodes={node.id: node for node in diff.nodes},
            tables={name: _rows(diff, name) for name in diff_text.TABLES},
            differing={
                name: sum(row.state != "same" for row in getattr(diff, name))
                for name in diff_text.TABLES
            },
        )

    def contrast(self, a: str, b: str, path: str, options: dict[str, Any]) -> Contrast:
        return self._diff(a, b).contrast(path, **options)

    def export_diff(self, a: str, b: str, path: str) -> str:
        self._diff(a, b).save(path)
        return path

    def analogy(self, a: str, b: str, onto: str) -> tuple[Sequence[str], Sequence[str], str]:
        """What is mapped, what is not, and what is expected to run."""
        found = self._unit.analogy(a, b, onto, dry_run=True)
        return found.mapped, found.unmapped, run_text.outlook(found.plan) if found.plan else ""

    def sweepable(self, name: str) -> Sweepable:
        run = self._unit.run(name)
        environment = next((p.environment for p in run.processes if p.environment), {})
        return Sweepable(
            dict(sorted(environment.items())),
            {str(number): word for number, word in enumerate([*run.command[1:], ""], 1)},
            {file.path.removeprefix(run.cwd.rstrip("/") + "/"): "" for file in run.inputs[:2000]},
        )

    def points(self, run: str, options: dict[str, Any]) -> tuple[str, list[str]]:
        """How many there are, and the first of them."""
        points = self._unit.sweep(run, **options, dry_run=True)
        first = [sweep_text.values_of(point) for point in points[:3]]
        return sweep_text.tally(points, is_forecast=True), first

    def sheet(self, runs: Sequence[str], options: dict[str, Any]) -> Sheet:
        return self._unit.sheet(runs, **options)

    def export_sheet(self, runs: Sequence[str], options: dict[str, Any], path: str) -> str:
        self._unit.sheet(runs, **options).save(path)
        return path


def _rows(diff: Diff, table: str) -> list[tuple[str, ...]]:
    rows = sorted(getattr(diff, table), key=lambda row: row.state == "same")
    return [
        (
            row.name if row.kind == "file" else "",
            *diff_text.row_cells(diff, row, 500),
        )
        for row in rows
    ]
