"""Reads the axes of a sweep as the user types them."""

import csv
import glob
import os
from collections.abc import Iterable
from typing import Any

from scicase import UsageError
from scicase.frontend.text import printable


def parse_axes(env: Iterable[str], give: Iterable[str], arg: Iterable[str]) -> dict[str, Any]:
    """Turn the words into options for `Sciunit.sweep`. A name that comes again gets more values."""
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
    """The files that a pattern, or a list of patterns, matches. Empty if any one matches none."""
    for patterns in ([text], _listed(text)):
        paths = [os.path.expanduser(pattern) for pattern in patterns if pattern]
        found = [[p] if os.path.lexists(p) else sorted(glob.glob(p, recursive=True)) for p in paths]
        if all(found):
            return [file for files in found for file in files]
    return []
