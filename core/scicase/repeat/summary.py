"""A repeat's changes in a few words, as the list of runs shows them."""

import os
from collections.abc import Collection, Sequence

from scicase.record import Modification
from scicase.text import command_line, printable, short_path, some

WITHHELD = b"=(withheld)"
"""It takes the place of a secret variable's value."""

_LONGEST_VARIABLE, _LONGEST_VALUE, _LONGEST_ARGUMENTS = 40, 80, 60


def summary_of_point(point: Sequence[tuple[str, str]], variables: Sequence[bytes]) -> str:
    """What a sweep has set for one of its points."""
    by_name = {printable(variable.partition(b"=")[0]): variable for variable in variables}
    return ", ".join(
        _variable(by_name[name]) if name in by_name else f"{name}={value[:_LONGEST_VALUE]}"
        for name, value in point
    )


def summary_of_steps(steps: Sequence[str], downstream: bool) -> str:
    return f"{'from' if downstream else 'only'} {some(steps, 2)}"


def phrases_for(
    change: Modification, cwd: bytes, upgraded: Collection[bytes] = (), source: bytes = b""
) -> list[str]:
    """`upgraded` are files that came with a package, and `source` is the one file given."""

    def names(paths: Sequence[bytes]) -> str:
        return some([short_path(path, cwd) for path in paths], 2)

    given = [path for path in change.given if path not in upgraded]
    removed = [path for path in change.removed if path not in upgraded]
    phrases = []
    if change.upgraded:
        phrases.append(f"with {some(change.upgraded, 2)}")
    if given:
        phrases.append(f"given {names(given)}{_origin(given, source)}")
    if removed:
        phrases.append(f"without {names(removed)}")
    if change.mounted:
        phrases.append(f"with {names(change.mounted)} mounted")
    phrases += map(_variable, change.variables)
    if change.arguments:
        phrases.append(f"with {command_line(change.arguments, _LONGEST_ARGUMENTS)}")
    elif change.arguments is not None:
        phrases.append("without arguments")
    return phrases


def _variable(variable: bytes) -> str:
    if variable.endswith(WITHHELD):
        return printable(variable)
    if b"=" in variable:
        return command_line([variable], _LONGEST_VARIABLE)
    return f"without ${printable(variable)}"


def _origin(given: Sequence[bytes], source: bytes) -> str:
    """The given file's own name, where that is news."""
    name = os.path.basename(source)
    if len(given) != 1 or name in (b"", os.path.basename(given[0])):
        return ""
    return f" from {printable(name)}"
