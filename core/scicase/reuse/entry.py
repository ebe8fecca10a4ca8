"""Builds a cache entry from a recorded step: what must hold to reuse it, and what it did."""

import os
import stat
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

from scicase.provenance import emissions
from scicase.provenance.footprint import Depth, Footprint, Need
from scicase.provenance.process_tree import StepRef
from scicase.provenance.timeline import Timeline
from scicase.record import Change, Entry, Exec, Process, Slice, status_of_steps
from scicase.trace.protocol import CacheEntry, Condition

# These are about the clock, or about other processes. What they start can still be reused.
_TIMELY = (b"date", b"sleep", b"flock", b"make", b"gmake", b"ninja", b"scons", b"snakemake")
_FIRST_SHELL_STATUS = 126


class MustRunError(Exception):
    """A step cannot be reused. Its text completes "The step runs, since it …"."""


class CachedStep(NamedTuple):
    """A recorded step that can be reused, with the bytes that it wrote and printed."""

    footprint: Footprint
    entry: CacheEntry  # Without its conditions, which depend on the container.
    contents: tuple[list[Slice], ...]

    def entry_for(self, originals: Mapping[bytes, Entry]) -> CacheEntry:
        """Return the message for the tracer, with conditions for a container of these entries."""
        needs = self.footprint.needs.items()
        conditions = (_condition(self.footprint, p, need, originals.get(p)) for p, need in needs)
        return self.entry._replace(
            conditions=tuple(conditions),
            ages=_ages(self.footprint),
            folder_ages=_folder_ages(self.footprint),
        )


def cache_step(timeline: Timeline, step: StepRef, is_marked: Callable[[Exec], bool]) -> CachedStep:
    """Turn a recorded step into a cache entry, or raise MustRunError with the reason."""
    process_tree = timeline.process_tree
    process, start = process_tree.process(step.process), process_tree.start(step)
    _check_processes(timeline, step, is_marked)
    footprint = Footprint(timeline, [step])
    _check_files(footprint, start)
    changes, filled = _changes(footprint)
    appended: dict[bytes, tuple[int, list[Slice]]] = {}
    offsets = []
    for descriptor in start.descriptors:
        if descriptor.writes_file and descriptor.path not in appended:
            slices = emissions.appended(footprint, step, descriptor)
            if slices is None:
                raise MustRunError("writes to a file together with others")
            appended[descriptor.path] = descriptor.number, slices
        elif descriptor.kind == "file" and not descriptor.writes_file:
            if descriptor.end is None:
                raise MustRunError("reads an unknown part of its input")
            if descriptor.end != descriptor.offset:
                offsets.append((descriptor.number, descriptor.end))
    printed = {}
    for stream in (1, 2):
        part, is_own = emissions.printed(footprint, stream)
        if not is_own:
            raise MustRunError("prints at the same time as others")
        if part.start != part.end:
            printed[stream] = [part]
    added = {number: slices for number, slices in appended.values() if slices}
    entry = CacheEntry(
        conditions=(),
        changes=changes,
        filled=tuple(filled),
        appended=tuple(added),
        printed=tuple(printed),
        offsets=tuple(offsets),
        exit_code=process.exit_code,
        locked=timeline.ties.names(step, "lock"),
        objects=timeline.ties.names(step, "object"),
    )
    return CachedStep(footprint, entry, (*filled.values(), *added.values(), *printed.values()))


def _check_processes(timeline: Timeline, step: StepRef, is_marked: Callable[[Exec], bool]) -> None:
    process_tree = timeline.process_tree
    members = process_tree.members(step)
    head, ids = members[0], {member.id for member in members}
    own = head.execs[step.exec :]
    if any(map(is_marked, [*own, *(start for m in members[1:] for start in m.execs)])):
        raise MustRunError("is marked as always-run")
    if any(os.path.basename(start.called_as) in _TIMELY for start in own):
        raise MustRunError("goes by the clock")
    for member in members:
        _check_member(member, head)
        pipes = (timeline.run.trace.pipes[number] for number in process_tree.pipes[member.id])
        if any(p.named and not ids >= {*p.writers, *p.readers} for p in pipes):
            raise MustRunError("uses a pipe")
    if reason := timeline.ties.reason_to_run(step):
        raise MustRunError(reason)


def _check_member(member: Process, head: Process) -> None:
    if member.entangled:
        raise MustRunError(member.entangled)
    if member.reused:
        raise MustRunError("was itself reused")
    if member.ended_ns > head.ended_ns:
        raise MustRunError("leaves processes running")
    is_killed = status_of_steps([member.exit_code]) > 128 or member.ended_printed is None
    if is_killed or head.exit_code >= _FIRST_SHELL_STATUS:
        raise MustRunError("did not end by itself")


def _check_files(footprint: Footprint, start: Exec) -> None:
    if footprint.doubt:
        raise MustRunError(footprint.doubt)
    if footprint.intruders:
        raise MustRunError("shares files with a step that ran at the same time")
    changed = {path for _, change in footprint.changes for path in (change.path, change.source)}
    for descriptor in start.descriptors:
        sees_more = descriptor.size and descriptor.path in footprint.touched
        if descriptor.writes_file and (sees_more or descriptor.path in changed):
            raise MustRunError("reopens the file that its output goes to")
    for need in footprint.needs.values():
        if need.entry and need.depth == Depth.BYTES and need.entry.digest is None:
            raise MustRunError("keeps part of a file that was changing")


def _changes(footprint: Footprint) -> tuple[tuple[Change, ...], dict[int, list[Slice]]]:
    """Return the step's own changes, and the final bytes for the last one that opens each file."""
    timeline, last_writes = footprint.timeline, footprint.last_writes()
    changes, filled = [], {}
    emptied = {
        timeline.subjects[index]
        for index, change in footprint.changes
        if change.operation == "create" or (change.operation == "write" and not change.number)
    }
    for place, (index, change) in enumerate(footprint.changes):
        node = timeline.subjects[index]
        if (
            node is None
            or stat.S_ISSOCK(change.mode)
            or stat.S_ISCHR(change.mode)
            or stat.S_ISBLK(change.mode)
        ):
            raise MustRunError("makes a special file")
        if change.operation == "attributes" and change.number is not None:
            time = node.at(footprint.end).mtime_ns
            change = change._replace(number=0 if timeline.is_from_the_clock(time) else time)
        is_shared = node.born <= footprint.start and node.at(footprint.start).links > 1
        if is_shared and change.operation in ("write", "attributes"):
            raise MustRunError("changes a file that has several names")
        if last_writes.get(node) == index:
            content = footprint.content_after(node, index)
            if content is None or not (content.digest and content.stored):
                raise MustRunError("wrote a file that is not stored")
            before = node.at(footprint.start)
            is_unchanged = content.digest == before.digest and content.mtime_ns == before.mtime_ns
            if node in emptied or not is_unchanged:
                filled[place] = [Slice(content.digest)]
        changes.append(change)
    return tuple(changes), filled


def _ages(footprint: Footprint) -> tuple[tuple[bytes, ...], ...]:
    """Group the run's files that the step used by their times, oldest first.

    It may have chosen the newest, so their order must hold. That goes for those that it only
    opened too: fstat is not traced, and nearly every program calls it.
    """
    by_time: dict[int, list[bytes]] = defaultdict(list)
    is_from_the_clock = footprint.timeline.is_from_the_clock
    for path, (entry, depth, _) in footprint.needs.items():
        if entry and entry.is_file and depth and is_from_the_clock(entry.mtime_ns):
            by_time[entry.mtime_ns].append(path)
    return tuple(tuple(by_time[time]) for time in sorted(by_time))


def _folder_ages(footprint: Footprint) -> tuple[tuple[bytes, ...], ...]:
    """Like `_ages` for folders and links, whose times the journal has only as an order.

    The working folder is left out: every step counts as looking at it, and most change it.
    """
    timeline = footprint.timeline
    cwd = timeline.process_tree.start(footprint.picks[0]).cwd
    by_tick: dict[int, list[bytes]] = defaultdict(list)
    for path, (entry, depth, node) in footprint.needs.items():
        if entry and node and depth and not entry.is_file and path != cwd:
            tick, date = timeline.last_dated(node, footprint.start)
            if tick and date is None:
                by_tick[tick].append(path)
    return tuple(tuple(by_tick[tick]) for tick in sorted(by_tick))


def _condition(footprint: Footprint, path: bytes, need: Need, original: Entry | None) -> Condition:
    """Say what a path must be like, and whether the container's `original` entry is so."""
    entry, depth, node = need
    if entry is None or node is None:
        return Condition(path, mode=0, as_original=False, seen=depth > Depth.NAME)
    size = time = digest = names = None
    if entry.is_file and depth:
        is_made = bool(node.events) and node.events[0] < footprint.start
        size, time = entry.size, entry.mtime_ns
        if depth == Depth.BYTES:
            digest = entry.digest
        if is_made and footprint.timeline.is_from_the_clock(entry.mtime_ns):
            time = 0  # Any time during the run will do.
    elif depth:
        _, date = footprint.timeline.last_dated(node, footprint.start)
        time = 0 if date is None else date
    if path in footprint.listings:
        listing = footprint.listings[path].items()
        names = tuple(sorted((name, stat.S_IFMT(child.mode)) for name, child in listing))
    as_original = (
        original is not None
        and (original.mode, original.target, original.links, original.denied)
        == (entry.mode, entry.target, entry.links, entry.denied)
        and size in (None, original.size)
        and (time in (None, original.mtime_ns) or (time == 0 and not entry.is_file))
        and (digest is None or not size or (original.stored and digest == original.digest))
    )
    return Condition(
        path,
        mode=entry.mode,
        as_original=as_original,
        target=entry.target,
        links=entry.links,
        size=size,
        mtime_ns=time,
        digest=digest,
        names=names,
        seen=depth > Depth.NAME,
    )
