"""Accepts paths in the forms that callers give them."""

import os
from collections.abc import Iterable

Text = str | bytes | os.PathLike[str]


def as_paths(given: Iterable[Text]) -> list[bytes]:
    """One path stands for a list of one, and not for its letters."""
    return list(
        map(os.fsencode, [given] if isinstance(given, str | bytes | os.PathLike) else given)
    )
