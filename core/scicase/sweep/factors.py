"""The values to sweep, from the forms that the public API takes."""

import os
from collections.abc import Iterable, Mapping

from scicase.content.numbers import Mark
from scicase.errors import UsageError
from scicase.sweep.points import Axis, AxisKind, Factor
from scicase.sweep.table import read_points
from scicase.text import printable

Values = Iterable[object]
_MARKS: dict[str | None, Mark | None] = {None: None, "point": "point", "comma": "comma"}


def factors_of(
    env: Mapping[str, Values] | None,
    give: Mapping[str, Values] | None,
    args: Mapping[int, Values] | None,
    table: str | os.PathLike[str] | None,
    decimal: str | None,
) -> list[Factor]:
    if decimal not in _MARKS:
        raise UsageError(f"'{printable(str(decimal))}' is no decimal mark.", "Say point or comma.")
    if not all(isinstance(number, int) for number in args or ()):
        raise UsageError("Arguments go by their numbers.", "Write, for example, {1: ['a', 'b']}.")
    given: list[tuple[AxisKind, Mapping[str, Values]]] = [
        ("give", give or {}),
        ("env", env or {}),
        ("arg", {str(number): values for number, values in (args or {}).items()}),
    ]
    factors = [] if table is None else [read_points(os.fspath(table), _MARKS[decimal])]
    for kind, axes in given:
        for key, values in axes.items():
            several = [values] if isinstance(values, str | bytes | os.PathLike) else values
            texts = (
                os.fsdecode(v) if isinstance(v, bytes | os.PathLike) else str(v) for v in several
            )
            factors.append(Factor((Axis(kind, os.fsdecode(key)),), [(text,) for text in texts]))
    return factors
