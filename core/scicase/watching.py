"""Tells cheaply whether the store has changed. It serves the window, and is not public API."""

import os

from scicase.api.sciunit import Sciunit
from scicase.filestate import Signature, lstat_or_none, signature


def last_change(unit: Sciunit) -> Signature | None:
    status = lstat_or_none(os.fsencode(unit._store.layout.catalogue))
    return signature(status) if status else None
