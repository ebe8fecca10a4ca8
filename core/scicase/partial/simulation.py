"""Simulates the file tree through the chosen steps, to find what it must hold before each."""

import os
from collections.abc import Callable, Iterator, Sequence

from scicase.filestate import is_within
from scicase.partial.selection import Wanted
from scicase.provenance import emissions
from scicase.provenance.footprint import Depth, Footprint
from scicase.provenance.process_tree import StepRef
from scicase.provenance.timeline import Inode, Timeline
from scicase.record import Descriptor, Entry, Slice
from scicase.text import short_path

_SHARED = "writes to {} together with a chosen step"

Splice = Callable[[Sequence[Slice]], tuple[str, int]]
"""Joins slices, and gives the digest and the size of the result."""


class TreeSimulation:
    """The tree as the chosen steps alone would leave it.

    What a step needs goes into `initial`, the sub-container, if nothing stands in its way.
    Otherwise it becomes one of the `patches` that are applied before the step. Where neither will
    do, `wanted` names more steps, and the simulation must start again with them.
    """

    def __init__(self, timeline: Timeline, splice: Splice) -> None:
        self._timeline = timeline
        self._splice = splice
        self._cwd = timeline.run.container.launch.cwd
        self._made: dict[bytes, int] = {}  # What the steps changed, and the tick when they had.
        self._replaced: set[bytes] = set()  # No longer what the container has there.
        self._origins: dict[Inode | None, bytes] = {}  # Where each is in the container.
        self._since = len(timeline.changes)
        self.initial: dict[bytes, Entry] = {}
        self.tree: dict[bytes, Entry | None] = {}
        self.listed: set[bytes] = set()
        self.read: dict[tuple[int, str | None], Entry] = {}  # By inode and digest.
        self.written: set[int] = set()  # Inodes.
        self.patches: list[list[tuple[bytes, Entry | None]]] = []
        self.wanted: list[Wanted] = []  # If there are any, the rest is void.

    def play(self, footprint: Footprint) -> None:
        """Provide what the next group of steps needs, then apply its changes."""
        self.patches.append([])
        for path, entry, depth in sorted(self._demands(footprint), key=lambda demand: demand[0]):
            self._provide(footprint, path, entry, depth)
            if entry and self.initial.get(path) is entry:
                self._origins[self._timeline.find(path, footprint.start)] = path
        for path in footprint.listings:
            self.listed.update([path, self._origins.get(footprint.needs[path].node, path)])
        self._keep_links_together(footprint)
        outlets = {
            descriptor.path: self._outlet(footprint, step, descriptor)
            for step in footprint.picks
            for descriptor in self._timeline.process_tree.start(step).descriptors
            if descriptor.writes_file
        }
        self._note_changes(footprint, outlets)

    def _keep_links_together(self, footprint: Footprint) -> None:
        """Want more steps where a hard-linked file changes, since a patch is a copy of one name."""
        timeline, step = self._timeline, footprint.picks[0]
        self._since = min(self._since, footprint.start)
        for path in (*footprint.needs, *footprint.outlets):
            node = timeline.find(path, footprint.start)
            if node is None or all(state.links <= 1 for state in node.states):
                continue
            is_simple = len(self.patches) == 1 and path not in footprint.outlets
            lines = (timeline.changes[n] for n in node.events if self._since <= n < footprint.end)
            is_changed = any(line.operation in ("write", "attributes") for line in lines)
            if not is_simple and (is_changed or path in footprint.outlets):
                self._want_around(step, path, "links and changes {}, which a chosen step uses")

    def outputs(self) -> list[Entry]:
        """Return what the steps leave behind.

        Files that a patch put in place are no results, but its folders and links stay, as they do
        in a repeat's results.
        """
        outputs = []
        for path, entry in self.tree.items():
            if entry and (path in self._made or (path in self._replaced and not entry.is_file)):
                if entry.inode in self.written:
                    outputs.append(entry._replace(inode=0, size=abs(entry.size)))
                else:
                    outputs.append(self.as_held(entry))
        return sorted(outputs)

    def as_held(self, entry: Entry) -> Entry:
        """Return an entry as the sub-container holds it: as a placeholder, if no step reads it."""
        if (entry.inode, entry.digest) in self.read or entry.packed_for:
            return entry
        return entry._replace(size=max(entry.size, 0), digest=None, stored=False)

    def _demands(self, footprint: Footprint) -> Iterator[tuple[bytes, Entry | None, Depth]]:
        yield from ((path, need.entry, need.depth) for path, need in footprint.needs.items())
        listed = {e.path: e for listing in footprint.listings.values() for e in listing.values()}
        paths = set(listed)
        if footprint.listings:
            paths.update(
                p for p in self.tree if os.path.dirname(p) in footprint.listings and p != b"/"
            )
        for path in paths:
            if path not in footprint.needs and path not in footprint.outlets:
                yield path, listed.get(path), Depth.NAME

    def _provide(
        self, footprint: Footprint, path: bytes, entry: Entry | None, depth: Depth
    ) -> None:
        """Make a path be what a step needs, from the start or by a patch."""
        if entry and depth == Depth.BYTES:
            self.read[entry.inode, entry.digest] = entry
        parent = os.path.dirname(path)
        is_free = parent not in self.listed and parent not in self._replaced
        if path not in self.tree and (entry is None or is_free):
            self.tree[path] = entry
            if entry:
                self.initial[path] = entry
        elif not _serves(present := self.tree.get(path), entry, depth) or (
            depth and self._was_dated_since(path, footprint.start)
        ):
            lost = [p for p in self._made if is_within(p, path)] if present else []
            has_bytes = not (entry and entry.is_file) or entry.stored or not entry.size
            if any((e := self.tree.get(p)) and e.is_file for p in lost) or not has_bytes:
                since = min((self._made[p] for p in lost), default=0)
                self._want_changers(path, footprint.start, since)
            self._patch(path, entry)

    def _was_dated_since(self, path: bytes, tick: int) -> bool:
        """Whether a step that is left out set the time of a file that a chosen step had made."""
        node = self._timeline.find(path, tick)
        if node is None or path not in self._made or not node.states[0].is_file:
            return False
        between = (self._timeline.changes[n] for n in node.events if self._made[path] <= n < tick)
        return any(change.operation == "attributes" and change.number for change in between)

    def _patch(self, path: bytes, entry: Entry | None) -> None:
        present = self.tree.get(path)
        if not (present and present.is_folder and entry and entry.is_folder):
            self._replaced.add(path)
            gone = [path]
            if present and present.is_folder:
                gone = [inner for inner in self.tree if is_within(inner, path)]
                self.listed.update(gone)  # Removing a folder lists it.
            for inner in gone:
                self.tree[inner] = None
                self._made.pop(inner, None)
        self.tree[path] = entry
        self.patches[-1].append((path, entry))
        if entry and entry.is_file:
            self.read[entry.inode, entry.digest] = entry

    def _want_changers(self, path: bytes, before: int, since: int) -> None:
        """Want the steps that changed a path, where a patch would hide the chosen ones' work."""
        timeline = self._timeline
        reason = f"changes {short_path(path, self._cwd)} between the chosen steps"
        for tick, change in enumerate(timeline.changes[since:before], since):
            if change.operation == "sealed" and change.path == path:
                for writer in timeline.run.trace.versions[change.number or 0].writers:
                    self.wanted.append((timeline.process_tree.changing_at(writer, tick), reason))
            elif not change.is_report and any(
                p and is_within(path, p) for p in (change.path, change.source)
            ):
                self.wanted.append(
                    (timeline.process_tree.changing_at(change.process, tick), reason)
                )

    def _outlet(self, footprint: Footprint, step: StepRef, descriptor: Descriptor) -> Entry | None:
        """Provide a file that a step's output is redirected to.

        Return what it makes of the file, or None if it leaves it as it is.
        """
        timeline, path = self._timeline, descriptor.path
        tick = timeline.process_tree.start(step).tick
        node = timeline.find(path, tick)
        if node is None:
            return None
        state = node.at(tick)._replace(path=path)
        kept: list[Slice] = []
        openings = (timeline.changes[n].operation for n in reversed(node.events) if n < tick)
        is_new = next((o for o in openings if o in ("create", "write")), None) == "create"
        if not descriptor.size and not is_new:  # Its mode outlasts emptying it.
            depth = Depth.BYTES if descriptor.flags & os.O_APPEND else Depth.NAME
            self._provide(footprint, path, self._joined(state, []), depth)
        elif not descriptor.size:
            present = self.tree.get(path)
            if present and present.inode != state.inode:  # It must not inherit from an older file.
                self._provide(footprint, path, None, Depth.NAME)
        else:
            before = self.tree.get(path) if self._is_only_added_to(footprint, node, path) else None
            if before is None:
                later = (s for _, s in node.since(tick) if s.digest and s.size >= descriptor.size)
                source = (
                    state if state.digest and state.size == descriptor.size else next(later, None)
                )
                if source and source.digest and source.stored:
                    whole = source.size == descriptor.size
                    before = self._joined(
                        state, [Slice(source.digest, 0, None if whole else descriptor.size)]
                    )
                    self._provide(footprint, path, before, Depth.BYTES)
            if before is None or before.digest is None:
                self._want_around(step, path, _SHARED)
                return None
            self.read[before.inode, before.digest] = (
                before  # A step may only have changed its mode.
            )
            kept = [Slice(before.digest)]
        added = emissions.appended(footprint, step, descriptor)
        only_adds = descriptor.flags & os.O_APPEND or descriptor.offset == descriptor.size
        is_reopened = any(
            change.path == path for _, change in footprint.changes if change.operation == "write"
        )
        if (
            added == []
            and not is_reopened
            and (descriptor.size or (descriptor.flags & os.O_APPEND and not is_new))
        ):
            return None
        if added is not None and only_adds and not is_reopened:
            return self._joined(state, kept + added)
        last = footprint.last_writes().get(node, tick - 1)
        content = footprint.content_after(node, last)
        if content is None or (descriptor.size and path in self._made):
            self._want_around(step, path, _SHARED)
        return content and content._replace(path=path)

    def _is_only_added_to(self, footprint: Footprint, node: Inode, path: bytes) -> bool:
        """Whether a file was only appended to since a chosen step wrote it, as a log is."""
        present = self.tree.get(path)
        if not present or path not in self._made or path in footprint.touched:
            return False
        since = (n for n in node.events if self._made[path] <= n < footprint.end)
        return present.inode == node.states[0].inode and all(
            change.is_report or (change.operation, change.number) == ("write", 1)
            for change in map(self._timeline.changes.__getitem__, since)
        )

    def _want_around(self, step: StepRef, path: bytes, reason: str) -> None:
        earlier = step._replace(exec=step.exec - 1)
        around = earlier if step.exec else self._timeline.process_tree.around(step.process)
        self.wanted.append((around, reason.format(short_path(path, self._cwd))))

    def _joined(self, state: Entry, slices: Sequence[Slice]) -> Entry:
        digest, size = self._splice(slices)
        return state._replace(digest=digest, size=size, stored=True)

    def _note_changes(self, footprint: Footprint, outlets: dict[bytes, Entry | None]) -> None:
        timeline, end = self._timeline, footprint.end
        contents = {
            n.states[0].inode: footprint.content_after(n, i)
            for n, i in footprint.last_writes().items()
        }
        contents |= {entry.inode: entry for entry in outlets.values() if entry}
        self.written.update(contents)
        changed = {path for path, entry in outlets.items() if entry}
        for index, change in footprint.changes:
            changed.add(change.path)
            if change.operation in ("rename", "exchange"):
                node = timeline.subjects[index]
                known = (
                    {*self.tree, *changed} if node and node.states[0].is_folder else {change.source}
                )
                below = [path for path in known if is_within(path, change.source)]
                changed.update(below, (change.path + p[len(change.source) :] for p in below))
        changed.update(
            p
            for p, e in self.tree.items()
            if contents and e and e.inode in contents and e.links > 1
        )
        earlier = {
            e.inode: e for p in changed if p in self._made and (e := self.tree.get(p)) and e.inode
        }
        for path in changed:
            node = timeline.find(path, end)
            entry = node.at(end)._replace(path=path) if node else None
            if entry and (content := contents.get(entry.inode, earlier.get(entry.inode))):
                entry = entry._replace(
                    size=content.size, digest=content.digest, stored=content.stored
                )
            if self._origins.get(node) != path:
                self._replaced.add(path)
            self.tree[path] = entry
            self._made[path] = end


def _serves(present: Entry | None, needed: Entry | None, depth: Depth) -> bool:
    """Whether what is present is as good as what is needed, to the depth that matters."""
    if present is None or needed is None:
        return present is needed
    if (present.mode, present.target) != (needed.mode, needed.target):
        return False
    return (not depth or present.size == needed.size) and (
        depth < Depth.BYTES or present.digest == needed.digest
    )
