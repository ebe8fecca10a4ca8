"""A sweep as the user types it, and what is said of its points."""

from __future__ import annotations

import csv
import glob
import os
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from scicase import UsageError
from scicase.text import counted, printable

if TYPE_CHECKING:
    from scicase import Point

_STATES = {"done": "done", "resumed": "done before", "failed": "failed", "not-run": "not run"}


def parse_axes(env: Iterable[str], give: Iterable[str], arg: Iterable[str]) -> dict[str, Any]:
    """As the options of `Sciunit.sweep`. A name that comes again gets more values."""
    axes: dict[str, dict[Any, list[str]]] = {"env": {}, "give": {}, "args": {}}
    for word in env:
        name, values = _parted(word, "--env NAME=A,B")
        axes["env"].setdefault(name, []).extend(_listed(values))
    for word in arg:
        number, values = _parted(word, "--arg NUMBER=A,B")
        if not (number.isascii() and number.isdigit() and len(number) < 7):
            problem = f"'{printable(number[:60])}' is not the number of an argument."
            raise UsageError(problem, "Write --arg NUMBER=A,B, counting from 1 after the program.")
        axes["args"].setdefault(int(number), []).extend(_listed(values))
    for word in give:
        path, pattern = _parted(word, "--give PATH=GLOB")
        # Either name may hold an equals sign itself, as in year=2018/part.csv.
        splits = ((word[:n], _files(word[n + 1 :])) for n, sign in enumerate(word) if sign == "=")
        path, files = next((pair for pair in splits if pair[1]), (path, []))
        if not files:
            problem = f"No file matches {printable(pattern[:200])}."
            raise UsageError(problem, "Check the pattern, which is taken from the current folder.")
        axes["give"].setdefault(path, []).extend(files)
    return axes


def _parted(word: str, form: str) -> tuple[str, str]:
    name, _, values = word.partition("=")
    if not (name and values):
        raise UsageError(f"'{printable(word[:200])}' sweeps nothing.", f"Write {form}.")
    return name, values


def _listed(text: str) -> list[str]:
    try:
        return next(csv.reader([text], skipinitialspace=True, strict=True), [])
    except csv.Error:
        problem = f"A quote or a line break is out of place in {printable(text[:200])}."
        raise UsageError(problem, 'Write a value that holds a comma as "a,b".') from None


def _files(text: str) -> list[str]:
    """None unless each pattern of a list matches."""
    for patterns in ([text], _listed(text)):
        paths = [os.path.expanduser(pattern) for pattern in patterns if pattern]
        found = [[p] if os.path.lexists(p) else sorted(glob.glob(p, recursive=True)) for p in paths]
        if all(found):
            return [file for files in found for file in files]
    return []


def values_of(point: Point) -> str:
    return ", ".join(f"{name}={value[:60]}" for name, value in point.values.items())


def state_of(point: Point) -> str:
    return _STATES[point.state]


def tally(points: Sequence[Point]) -> str:
    counts = Counter[str](point.state for point in points)
    parts = (f"{counts[state]:,} {words}" for state, words in _STATES.items() if counts[state])
    return f"{counted(len(points), 'point')}: {', '.join(parts)}."


def failures(points: Sequence[Point]) -> list[str]:
    return [
        f"{values_of(point)}{f' ({point.run.id})' if point.run else ''}: {point.problem}"
        for point in points
        if point.state == "failed"
    ]


def warnings(points: Sequence[Point]) -> list[str]:
    found = (warning for point in points if point.run for warning in point.run.warnings)
    return [f"Warning: {warning}" for warning in dict.fromkeys(found)]
