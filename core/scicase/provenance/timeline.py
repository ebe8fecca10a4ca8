"""The file tree at any tick of a run, told from its container and its journal."""

import os
import stat
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import count

from scicase.filestate import made_during
from scicase.provenance.process_tree import ProcessTree
from scicase.provenance.ties import Ties
from scicase.record import Change, Entry, Recorded, Slice

UNKNOWN = -1
"""The size of a file between a write and the next report of it."""


class Inode:
    """A file, folder or link through time. The paths in its states mean nothing."""

    __slots__ = ("born", "events", "name_ticks", "names", "states")

    def __init__(self, entry: Entry, born: int) -> None:
        self.born = born  # The first tick at which it is there.
        self.states = [entry]  # One more than `events`: the state before each, and after the last.
        self.events: list[int] = []  # Indices into the journal.
        self.names: dict[bytes, list[tuple[int, Inode | None]]] = {}
        self.name_ticks: list[int] = []  # When a name in it came or went.

    def at(self, tick: int) -> Entry:
        return self.states[bisect_right(self.events, tick - 1)]

    def since(self, tick: int) -> Iterator[tuple[int, Entry]]:
        """Each later line of the journal, with the state after it."""
        for place in range(bisect_right(self.events, tick - 1), len(self.events)):
            yield self.events[place], self.states[place + 1]

    def child(self, name: bytes, tick: int) -> "Inode | None":
        history = self.names.get(name, ())
        place = bisect_right(history, tick, key=lambda item: item[0])
        return history[place - 1][1] if place else None

    def children(self, tick: int) -> dict[bytes, "Inode"]:
        return {name: node for name in self.names if (node := self.child(name, tick))}


class Timeline:
    def __init__(
        self, run: Recorded, digest_of: Callable[[Sequence[Slice]], tuple[str, int]]
    ) -> None:
        self.digest_of = digest_of
        self.run = run
        self.process_tree = ProcessTree(run.trace)
        self.ties = Ties(self.process_tree)
        self.changes = run.trace.changes
        self.subjects: list[Inode | None] = []  # What each line of the journal is about.
        self.superseded: dict[tuple[int, int], int] = {}  # When a process had extended a version.
        entries = run.container.entries
        self._numbers = count(max(entry.inode for entry in entries) + 1)
        self.root = Inode(entries[0], 0)
        folders, files = {b"/": self.root}, dict[int, Inode]()
        for entry in entries[1:]:
            node = (
                files.setdefault(entry.inode, Inode(entry, 0)) if entry.inode else Inode(entry, 0)
            )
            parent, name = os.path.split(entry.path)
            folders[parent].names[name] = [(0, node)]
            if entry.is_folder:
                folders[entry.path] = node
        for index, change in enumerate(self.changes):
            self.subjects.append(self._play(index, change))

    def find(self, path: bytes, tick: int) -> Inode | None:
        """Links are not followed: the tracer has done that."""
        node: Inode | None = self.root
        for name in path.split(b"/"):
            node = node.child(name, tick) if node and name else node
        return node

    def is_from_the_clock(self, mtime_ns: int) -> bool:
        return made_during(mtime_ns, *self.run.trace.clock)

    def last_dated(self, node: Inode, tick: int) -> tuple[int, int | None]:
        """Return when a folder's or a link's time last changed before a tick, and to what date.

        The first is a tick, or 0 for never. The date is None unless a step set one.
        """
        moment, date = node.born, None
        for index in node.events[: bisect_right(node.events, tick - 1)]:
            change = self.changes[index]
            if change.operation == "attributes" and change.number is not None:
                moment = index + 1
                date = None if self.is_from_the_clock(change.number) else change.number
        earlier = bisect_right(node.name_ticks, tick)
        if earlier and node.name_ticks[earlier - 1] > moment:
            return node.name_ticks[earlier - 1], None
        return moment, date

    def _play(self, index: int, change: Change) -> Inode | None:
        operation = change.operation
        node = self.find(change.source if operation in _TWO_NAMES else change.path, index)
        if operation == "create":
            is_file = stat.S_ISREG(change.mode)
            time = change.number or 0
            size, number = (UNKNOWN, next(self._numbers)) if is_file else (0, 0)
            entry = Entry(b"", change.mode, size, time, time, target=change.source, inode=number)
            node = Inode(entry, index + 1)
        elif node is None:
            return None
        if operation in ("rename", "exchange"):
            other = self.find(change.path, index)
            self._name(change.source, other if operation == "exchange" else None, index)
            if other and operation == "rename":
                self._note(other, index, change._replace(operation="remove"))
        if operation in ("create", "remove", *_TWO_NAMES):
            self._name(change.path, None if operation == "remove" else node, index)
        self._note(node, index, change)
        return node

    def _name(self, path: bytes, node: Inode | None, index: int) -> None:
        parent, name = os.path.split(path)
        if folder := self.find(parent, index):
            folder.names.setdefault(name, []).append((index + 1, node))
            folder.name_ticks.append(index + 1)

    def _note(self, node: Inode, index: int, change: Change) -> None:
        state, number = node.states[-1], change.number
        match change.operation:
            case "write":
                now = self.run.trace.clock[0]
                state = state._replace(size=UNKNOWN, digest=None, stored=False, mtime_ns=now)
            case "sealed":
                version = self.run.trace.versions[number or 0]
                if version.base is not None:
                    self.superseded.update(((w, version.base), index) for w in version.writers)
                state = state._replace(
                    size=version.size,
                    digest=version.digest,
                    stored=version.stored,
                    mtime_ns=version.mtime_ns,
                )
            case "measured" if number != state.size:
                state = state._replace(size=number or 0, digest=None, stored=False)
            case "attributes":
                time = state.mtime_ns if number is None else number
                state = state._replace(mode=change.mode, mtime_ns=time)
            case "link" | "remove" if state.is_file:
                state = state._replace(
                    links=state.links + (1 if change.operation == "link" else -1)
                )
        node.events.append(index)
        node.states.append(state)


_TWO_NAMES = ("rename", "exchange", "link")
