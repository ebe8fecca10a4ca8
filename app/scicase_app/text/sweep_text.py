"""What the command line and the window say about a sweep's points, so that both say the same."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from scicase.frontend.text import counted

if TYPE_CHECKING:
    from scicase import Point

_STATES = {"done": "done", "resumed": "done before", "failed": "failed", "not-run": "not run"}
_MOST_STEPS = 5


def values_of(point: Point) -> str:
    return ", ".join(f"{name}={value[:60]}" for name, value in point.values.items())


def state_of(point: Point) -> str:
    return _STATES[point.state]


def tally(points: Sequence[Point], is_forecast: bool = False) -> str:
    """How many points are in each state. In a forecast, those that have not run are yet to."""
    states = _STATES | {"not-run": "to run"} if is_forecast else _STATES
    counts = Counter[str](point.state for point in points)
    parts = (f"{counts[state]:,} {words}" for state, words in states.items() if counts[state])
    return f"{counted(len(points), 'point')}: {', '.join(parts)}."


def failures(points: Sequence[Point]) -> list[str]:
    return [
        f"{values_of(point)}{f' ({point.run.id})' if point.run else ''}: {point.problem}"
        for point in points
        if point.state == "failed"
    ]


def reuse(points: Sequence[Point]) -> list[str]:
    """Which steps did not run, and in how many points. Scicase cannot see a random draw."""
    counts = Counter(step for point in points for step in point.reused)
    if not counts:
        return []
    lines = [
        f"Reused in {count:,} of {counted(len(points), 'point')}: {step}"
        for step, count in counts.most_common(_MOST_STEPS)
    ]
    if len(counts) > _MOST_STEPS:
        lines.append(f"And {counted(len(counts) - _MOST_STEPS, 'more step')}.")
    return [
        *lines,
        "If a reused step draws random numbers, those points share one draw. For draws of their "
        "own, ask for replicates, or mark the step as always-run.",
    ]


def warnings(points: Sequence[Point]) -> list[str]:
    found = (warning for point in points if point.run for warning in point.run.warnings)
    return [f"Warning: {warning}" for warning in dict.fromkeys(found)]
