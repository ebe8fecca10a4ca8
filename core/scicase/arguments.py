"""Accepts paths, steps and lists in the forms that callers give them."""

import os
from collections.abc import Iterable

Text = str | bytes | os.PathLike[str]
Home = str | os.PathLike[str] | None
"""Where a store is. None stands for $SCICASE_HOME, and then for the XDG data folder."""
Replacement = os.PathLike[str] | str | bytes | None
"""A file or folder of this machine, the bytes themselves, or None for no file at all."""


def as_paths(given: Iterable[Text]) -> list[bytes]:
    """One path stands for a list of one, and not for its letters."""
    if isinstance(given, str | bytes | os.PathLike):
        return [os.fsencode(given)]
    return [os.fsencode(path) for path in given]


def as_steps(given: Iterable[Text | int] | int) -> list[bytes]:
    """Each step is a process id or a name."""
    several = [given] if isinstance(given, int | str | bytes | os.PathLike) else given
    return [b"%d" % step if isinstance(step, int) else os.fsencode(step) for step in several]
