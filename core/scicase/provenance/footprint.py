"""What some steps found when they started, and what they changed."""

import os
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

from scicase.filestate import KERNEL_FOLDERS, is_within
from scicase.provenance.process_tree import StepRef
from scicase.provenance.timeline import UNKNOWN, Inode, Timeline
from scicase.record import Change, Entry


class Depth(IntEnum):
    """How much of a path mattered."""

    NAME = 0  # Its type and mode: it was on the way, or was overwritten.
    STATUS = 1  # Its size and time too.
    BYTES = 2


class Need(NamedTuple):
    entry: Entry | None
    depth: Depth
    node: Inode | None = None


class Footprint:
    """What one step, or several that ran side by side, needed and changed in the file tree.

    `doubt` is empty, or says why `needs` may be incomplete.
    """

    def __init__(self, timeline: Timeline, steps: Sequence[StepRef]) -> None:
        process_tree = timeline.process_tree
        self.timeline = timeline
        self.picks = steps
        self.members = {
            member.id: member for step in steps for member in process_tree.members(step)
        }
        self.start = min(process_tree.start(step).tick for step in steps)
        self.end = max(member.ended_tick for member in self.members.values())
        window = enumerate(timeline.changes[self.start : self.end], self.start)
        lines = [(index, change) for index, change in window if not change.is_report]
        self.changes = [line for line in lines if line[1].process in self.members]
        descriptors = [d for step in steps for d in process_tree.start(step).descriptors]
        self.outlets = {d.path for d in descriptors if d.writes_file}  # Opened for them to write.
        self.doubt = ""
        self.needs: dict[bytes, Need] = {}
        self.listings: dict[bytes, dict[bytes, Entry]] = {}
        self._first_writes: dict[Inode | None, int] = {}
        for index, change in self.changes:
            if change.operation == "write":
                self._first_writes.setdefault(timeline.subjects[index], index)
        self.touched, listed, reads = self._touched()
        inlets = (d.path for d in descriptors if d.kind == "file" and not d.writes_file)
        self.touched.update(dict.fromkeys(inlets, Depth.BYTES))
        self._follow_moved_folders(listed)
        self._find_needs(listed, reads, self.outlets)
        self.intruders = [line for line in lines if self._intrudes(line[1], listed)]

    def content_after(self, node: Inode, last_write: int) -> Entry | None:
        """The file as these steps left it, if a version shows that."""
        found = None
        for index, state in node.since(last_write + 1):
            change = self.timeline.changes[index]
            if change.operation == "write":
                break
            if change.operation == "sealed":
                version = self.timeline.run.trace.versions[change.number or 0]
                before = node.at(last_write)
                is_same = (state.size, state.mtime_ns) == (before.size, before.mtime_ns)
                is_untouched = found is None and is_same
                is_own = version.writers and self.members.keys() >= {*version.writers}
                if not (is_untouched or is_own):
                    break
                found = state
        return found

    def last_writes(self) -> dict[Inode, int]:
        """For each file that they wrote and did not remove, the line that last opened it."""
        subjects = self.timeline.subjects
        return {
            node: index
            for index, change in self.changes
            if change.operation in ("create", "write")
            and (node := subjects[index])
            and node.states[0].is_file
            and node.at(self.end).links > 0
        }

    def _touched(self) -> tuple[dict[bytes, Depth], set[bytes], set[int]]:
        process_tree, trace = self.timeline.process_tree, self.timeline.run.trace
        step_of = {step.process: step for step in self.picks}
        seen: set[int] = set()
        listed: set[int] = set()
        reads: set[int] = set()
        for member in self.members.values():
            step = step_of.get(member.id)
            earlier = process_tree.earlier_paths(step) if step else ()
            seen.update({*member.looked, *member.missed, *member.listed}.difference(earlier))
            listed.update(set(member.listed).difference(earlier))
            reads.update(process_tree.reads(step) if step else member.reads)
        # Appending counts as reading in the graph. Here the journal says what was kept.
        if any(step.exec for step in self.picks) or self.outlets:
            reads = {n for n in reads if not self._is_only_extended(n)}
        touched = {change.path: Depth.NAME for _, change in self.changes}
        touched.update((trace.paths[index], Depth.STATUS) for index in seen)
        touched.update((trace.versions[index].path, Depth.STATUS) for index in reads)
        for _, change in self.changes:
            if change.operation == "write" and change.number:
                touched[change.path] = Depth.BYTES
        return touched, {trace.paths[index] for index in listed}, reads

    def _is_only_extended(self, index: int) -> bool:
        """Whether a version counts as read only because it was appended to.

        That may be through an inherited descriptor, or by an earlier program of the same process.
        """
        if self.timeline.run.trace.versions[index].path in self.outlets:
            return True
        return any(
            self.timeline.superseded.get((step.process, index), self.end) < self.start
            for step in self.picks
        )

    def _follow_moved_folders(self, listed: set[bytes]) -> None:
        """What they touched under a folder's new name was there under its old one."""
        for index, change in reversed(self.changes):
            node = self.timeline.subjects[index]
            if change.operation == "exchange":
                self.doubt = "swaps two names"
            if change.operation in ("rename", "exchange") and node and node.states[0].is_folder:
                if node.born <= self.start:
                    self.doubt = "moves a folder"
                for path in [path for path in self.touched if is_within(path, change.path)]:
                    former = change.source + path[len(change.path) :]
                    self.touched[former] = max(
                        self.touched[path], self.touched.get(former, Depth.NAME)
                    )
                    if path in listed:
                        listed.add(former)

    def _find_needs(self, listed: set[bytes], reads: set[int], opened: Iterable[bytes]) -> None:
        versions = self.timeline.run.trace.versions
        digests = {versions[index].digest for index in reads} - {None}
        depths = {os.path.dirname(path): Depth.NAME for path in opened} | self.touched
        for path in list(depths):
            while (path := os.path.dirname(path)) not in depths:
                depths[path] = Depth.NAME
        folders: dict[bytes, Inode] = {}
        for path in sorted(depths):
            parent, name = os.path.split(path)
            if path in KERNEL_FOLDERS or path in self.outlets or (name and parent not in folders):
                continue  # If the parent is no folder, its own need says so.
            node = folders[parent].child(name, self.start) if name else self.timeline.root
            depth = depths[path]
            entry = self._state_before(node, depth)._replace(path=path) if node else None
            if entry and depth and entry.digest in digests:
                depth = Depth.BYTES
            if entry and not entry.is_file:
                depth = min(depth, Depth.STATUS)
            self.needs[path] = Need(entry, depth, node)
            if node and entry and entry.is_folder:
                folders[path] = node
                if path in listed:
                    self.listings[path] = self._listing(node, path)
        found = {need.entry.digest for need in self.needs.values() if need.entry}
        for version in (versions[index] for index in reads):
            is_own = version.writers and self.members.keys() >= {*version.writers}
            if version.digest is None or not (is_own or version.digest in found):
                self.doubt = "read a file that was changing"

    def _listing(self, folder: Inode, path: bytes) -> dict[bytes, Entry]:
        return {
            name: self._state_before(node, Depth.NAME)._replace(path=os.path.join(path, name))
            for name, node in folder.children(self.start).items()
        }

    def _state_before(self, node: Inode, depth: Depth) -> Entry:
        """The node as the steps found it.

        The journal reports a file's bytes only when someone needs them, which may be after the
        start. So later reports count too, up to the steps' own first write.
        """
        state = node.at(self.start)
        if not depth and state.size == UNKNOWN:
            _, later = next(node.since(self.start), (0, state))
            return later._replace(mode=state.mode, links=state.links)
        reports = node.since(self.start) if depth and state.is_file else ()
        for index, later in reports:
            change = self.timeline.changes[index]
            if index >= self._first_writes.get(node, self.end):
                break
            if change.is_report:
                has_other_size = state.size not in (UNKNOWN, later.size)
                if has_other_size or state.digest not in (None, later.digest):
                    self.doubt = "saw a file that was changing"
                time = later.mtime_ns if state.digest is None else state.mtime_ns
                state = later._replace(mode=state.mode, links=state.links, mtime_ns=time)
        if depth and state.size == UNKNOWN:
            self.doubt = "saw a file that was changing"
        return state

    def _intrudes(self, change: Change, listed: set[bytes]) -> bool:
        if change.process in self.members:
            return False
        moves = change.operation in ("rename", "exchange")
        renames = change.operation not in ("write", "attributes")
        paths = (change.path, change.source) if moves else (change.path,)
        return any(
            path in self.needs
            or path in self.touched
            or path in self.outlets
            or (renames and os.path.dirname(path) in listed)
            for path in paths
        )
