"""For the window, and not public API: the tree of runs, and whether the store has changed."""

import os

from scicase.api.log import arrange
from scicase.api.sciunit import Sciunit
from scicase.filestate import Signature, lstat_or_none, signature

__all__ = ["arrange", "last_change"]


def last_change(unit: Sciunit) -> Signature | None:
    status = lstat_or_none(os.fsencode(unit._store.layout.catalogue))
    return signature(status) if status else None
