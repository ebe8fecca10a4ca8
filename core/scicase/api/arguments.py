"""Accepts paths in the forms that callers give them."""

import os
from collections.abc import Iterable

Text = str | bytes | os.PathLike[str]


def as_paths(given: Iterable[Text]) -> list[bytes]:
    """One path stands for a list of one, and not for its letters."""
    return list(
        map(os.fsencode, [given] if isinstance(given, str | bytes | os.PathLike) else given)
    )


def as_steps(given: Iterable[Text | int] | int) -> list[bytes]:
    """Each a process id or a name."""
    several = [given] if isinstance(given, int | str | bytes | os.PathLike) else given
    return [b"%d" % step if isinstance(step, int) else os.fsencode(step) for step in several]
