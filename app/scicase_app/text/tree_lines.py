"""The lines of the version tree, which the command line and the window both draw."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from scicase import LogEntry


class Lines(NamedTuple):
    depth: int
    continues: bool  # A line comes to it from straight above. Otherwise from the column before.
    onward: frozenset[int]  # The columns whose line goes on to the next row.


def lines_of(entries: Sequence[LogEntry]) -> list[Lines]:
    found, wanted = [], set[int]()
    for entry in reversed(entries):
        found.append(Lines(entry.depth, entry.continues, frozenset(wanted)))
        wanted.discard(entry.depth)
        if entry.continues:
            wanted.add(entry.depth)
        elif entry.depth:
            wanted.add(entry.depth - 1)
    return found[::-1]
