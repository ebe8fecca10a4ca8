"""For the window: the tree of runs, and whether the store has changed."""

import os

from scicase.api.sciunit import Sciunit, stored_unit
from scicase.api.types import log_entries
from scicase.filestate import Signature, lstat_or_none, signature

__all__ = ["last_change", "log_entries"]


def last_change(unit: Sciunit) -> Signature | None:
    status = lstat_or_none(os.fsencode(stored_unit(unit).store.layout.catalogue))
    return signature(status) if status else None
