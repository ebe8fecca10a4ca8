"""Finds a path among a run's entries, through the links that the run had."""

import os
from collections.abc import Iterable, Mapping

from scicase.record import Entry

_MAX_LINKS = 40


def find_file(path: bytes, entries: Iterable[Entry]) -> tuple[bytes, Entry | None]:
    """The path without links, and its entry. A later entry replaces an earlier one."""
    by_path = {entry.path: entry for entry in entries}
    real = follow_links(path, by_path)
    return real, by_path.get(real)


def follow_links(path: bytes, entries: Mapping[bytes, Entry]) -> bytes:
    here, links = b"/", 0
    ahead = path.split(b"/")[::-1]
    while ahead:
        parent, here = here, os.path.normpath(os.path.join(here, ahead.pop()))
        entry = entries.get(here)
        if entry and entry.target and (links := links + 1) <= _MAX_LINKS:
            ahead += os.path.join(parent, entry.target).split(b"/")[::-1]
            here = b"/"
    return here
