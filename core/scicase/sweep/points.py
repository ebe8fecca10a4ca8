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
REPLICATE = "replicate"
"""The name under which a point has its number among its replicates."""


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


def requests_for(
    factors: Sequence[Factor], replicates: int | None, argv: Sequence[bytes], base: Request
) -> list[Request]:
    """One for each point of the product, or for each of its replicates, which reuse no step.

    The last factor changes fastest, and replicates faster still.
    """
    axes = [axis for factor in factors for axis in factor.axes]
    if replicates is not None:
        _check_replicates(replicates, axes)
    _check(factors, axes, replicates, len(argv) - 1)
    points = [sum(rows, ()) for rows in product(*(factor.rows for factor in factors))]
    labels = [_labels(axis, {point[n] for point in points}) for n, axis in enumerate(axes)]
    requests = [
        _request(dict(zip(axes, point, strict=True)), argv, base)._replace(
            point=tuple((axes[n].label, labels[n][value]) for n, value in enumerate(point))
        )
        for point in points
    ]
    if replicates is None:
        return requests
    return [
        request.with_options(reuse=False)._replace(point=(*request.point, (REPLICATE, str(number))))
        for request in requests
        for number in range(1, replicates + 1)
    ]


def _check_replicates(replicates: object, axes: Sequence[Axis]) -> None:
    if isinstance(replicates, bool) or not isinstance(replicates, int) or replicates < 1:
        raise UsageError(
            f"A point cannot run {printable(repr(replicates)[:60])} times.",
            "Give --replicates a whole number from 1.",
        )
    if any(axis.label == REPLICATE for axis in axes):
        raise UsageError(
            f"'{REPLICATE}' is swept, and replicates are numbered under that very name.",
            "Leave one of the two out.",
        )


def _check(
    factors: Sequence[Factor], axes: Sequence[Axis], replicates: int | None, arguments: int
) -> None:
    if not (axes or replicates):
        raise UsageError(
            "There is nothing to sweep.",
            "Add --env NAME=A,B, --arg N=A,B, --give PATH=GLOB, --table FILE or --replicates N.",
        )
    for label, count in Counter(axis.label for axis in axes).items():
        if count > 1:
            raise UsageError(f"{label} is swept twice.", "List all of its values in one place.")
    for factor in factors:
        if not factor.rows:
            raise UsageError(f"{factor.axes[0].label} has no values.", "List at least one.")
    total = math.prod(len(factor.rows) for factor in factors) * (replicates or 1)
    if total > MOST_POINTS:
        raise UsageError(
            f"That makes {total:,} points, and the limit is {MOST_POINTS:,}.",
            f"Sweep fewer {'values or replicates' if replicates else 'values'} at a time.",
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
