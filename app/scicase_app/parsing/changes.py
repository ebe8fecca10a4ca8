"""Reads the files and variables that a user types for a modified repeat."""

import glob
import os
from collections.abc import Iterable, Mapping, Sequence

from scicase import UsageError
from scicase.frontend.text import printable


def parse_gives(words: Iterable[str]) -> dict[str, str | None]:
    gives: dict[str, str | None] = {}
    for word in words:
        # Either name may hold an equals sign itself, as in year=2018/part.csv.
        splits = [
            (word[:n], os.path.expanduser(word[n + 1 :])) for n, c in enumerate(word) if c == "="
        ]
        if not splits:
            problem = f"--give {printable(word[:200])} does not say which file goes where."
            raise UsageError(
                problem, "Write --give PATH=FILE: the path in the run, then your file."
            )
        fitting = (pair for pair in splits if not pair[1] or os.path.lexists(pair[1]))
        path, file = next(fitting, splits[0])
        if gives.setdefault(path, file or None) != (file or None):
            raise UsageError(f"{printable(path)} is given twice.", "Give one file for it.")
    return gives


def parse_variables(settings: Iterable[str], unset: Iterable[str] = ()) -> dict[str, str | None]:
    variables: dict[str, str | None] = dict.fromkeys(unset)
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not (name and equals):
            raise UsageError(f"'{printable(setting[:200])}' sets no variable.", "Write NAME=VALUE.")
        variables[name] = value
    return variables


def matching(patterns: Iterable[str]) -> dict[str, str]:
    """The files that match, by their place in the run.

    A file from outside the current folder keeps its full path.
    """
    files = {}
    for pattern in map(os.path.expanduser, patterns):
        found = (
            [pattern] if os.path.lexists(pattern) else sorted(glob.glob(pattern, recursive=True))
        )
        if not found:
            problem = f"No file matches {printable(pattern)}."
            raise UsageError(problem, "Check the pattern, which is taken from the current folder.")
        for file in map(os.path.normpath, found):
            files[os.path.abspath(file) if file.split("/")[0] == ".." else file] = file
    return files


def with_files(args: Sequence[str], files: Mapping[str, str]) -> tuple[str, ...] | None:
    """Expand `%` and `--input=%` to one word for each file. None if there are no arguments."""
    filled: list[str] = []
    for word in args:
        stands_for_them = word == "%" or word.endswith("=%")
        filled += [word[:-1] + path for path in files] if stands_for_them else [word]
    return tuple(filled) or None
