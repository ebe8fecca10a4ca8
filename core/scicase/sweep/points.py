"""What is swept, and the repeat that each point stands for."""

import math
import os
from collections import Counter
from collections.abc import Sequence
from itertools import product
from typing import Literal, NamedTuple

from scicase.errors import UsageError
from scicase.modify.command import checked_variables
from scicase.repeat.request import Request
from scicase.text import counted, printable

AxisKind = Literal["env", "arg", "give"]

MOST_POINTS = 10_000


class Axis(NamedTuple):
    kind: AxisKind
    key: str  # A variable's name, an argument's number from 1, or a path in the run.

    @property
    def label(self) -> str:
        return f"arg {self.key}" if self.kind == "arg" else printable(self.key)


class Factor(NamedTuple):
    """Axes whose values go together, as the columns of a table do. Most have just one."""

    axes: tuple[Axis, ...]
    rows: Sequence[tuple[str, ...]]


def requests_for(factors: Sequence[Factor], argv: Sequence[bytes], base: Request) -> list[Request]:
    """One for each point of the product. The last factor changes fastest."""
    axes = [axis for factor in factors for axis in factor.axes]
    _check(factors, axes, len(argv) - 1)
    points = [sum(rows, ()) for rows in product(*(factor.rows for factor in factors))]
    labels = [_labels(axis, {point[n] for point in points}) for n, axis in enumerate(axes)]
    return [
        _request(dict(zip(axes, point, strict=True)), argv, base)._replace(
            point=tuple((axes[n].label, labels[n][value]) for n, value in enumerate(point))
        )
        for point in points
    ]


def _check(factors: Sequence[Factor], axes: Sequence[Axis], arguments: int) -> None:
    if not axes:
        raise UsageError(
            "There is nothing to sweep.",
            "Add --env NAME=A,B, --arg N=A,B, --give PATH=GLOB or --table FILE.",
        )
    for label, count in Counter(axis.label for axis in axes).items():
        if count > 1:
            raise UsageError(f"{label} is swept twice.", "List all of its values in one place.")
    for factor in factors:
        if not factor.rows:
            raise UsageError(f"{factor.axes[0].label} has no values.", "List at least one.")
    if (total := math.prod(len(factor.rows) for factor in factors)) > MOST_POINTS:
        raise UsageError(
            f"That makes {total:,} points, and the limit is {MOST_POINTS:,}.",
            "Sweep fewer values at a time.",
        )
    numbers = {int(axis.key) for axis in axes if axis.kind == "arg"}
    for number in numbers:
        if number < 1 or (number > arguments + 1 and number - 1 not in numbers):
            raise UsageError(
                f"There is no argument {number}: the command has {counted(arguments, 'argument')}.",
                f"Count from 1, after the program. Number {arguments + 1} adds one.",
            )


def _labels(axis: Axis, values: set[str]) -> dict[str, str]:
    """Of files, no more of the paths than tells them apart."""
    if axis.kind != "give":
        return {value: printable(value) for value in values}
    for file in sorted(values):
        if not (os.path.isfile(file) or os.path.isdir(file)):
            problem = f"There is no file or folder {printable(file)} to give for {axis.label}."
            raise UsageError(problem, "Check the path.")
    paths = {value: os.path.abspath(value) for value in values}
    shared = os.path.commonpath([os.path.dirname(path) for path in paths.values()])
    return {value: printable(os.path.relpath(path, shared)) for value, path in paths.items()}


def _request(values: dict[Axis, str], argv: Sequence[bytes], base: Request) -> Request:
    def of(kind: str) -> dict[str, str]:
        return {axis.key: value for axis, value in values.items() if axis.kind == kind}

    checked_variables(of("env"))
    words = dict(enumerate(argv)) | {int(n): os.fsencode(word) for n, word in of("arg").items()}
    return base.with_options(
        give={path: os.path.abspath(file) for path, file in of("give").items()},
        env=of("env"),
        args=[words[n] for n in sorted(words)[1:]] if of("arg") else None,
    )
