"""Which bytes of a stream, or of a file that was opened for them, are some steps' own."""

from collections.abc import Iterable

from scicase.provenance.footprint import Footprint
from scicase.provenance.process_tree import StepRef
from scicase.record import Descriptor, Slice


def printed(footprint: Footprint, stream: int) -> tuple[Slice, bool]:
    """What appeared on standard output or error while they ran, and whether all of it is theirs."""
    process_tree, results = footprint.timeline.process_tree, footprint.timeline.run.results
    digest = results.stdout if stream == 1 else results.stderr
    starts = [process_tree.start(step) for step in footprint.picks]
    if not any(d.inherited_from == stream for start in starts for d in start.descriptors):
        return Slice(digest, 0, 0), True
    first = min(start.printed[stream - 1] for start in starts)
    ends = [member.ended_printed for member in footprint.members.values()]
    last = max((end[stream - 1] for end in ends if end), default=first)
    above = {n for step in footprint.picks for n in process_tree.ancestors(step.process)}
    is_own = None not in ends and (first == last or _were_quiet(footprint, above, ()))
    return Slice(digest, first, last), is_own


def appended(footprint: Footprint, step: StepRef, descriptor: Descriptor) -> list[Slice] | None:
    """What the step wrote through an inherited descriptor; None if that cannot be told."""
    timeline, first, last = footprint.timeline, descriptor.size, descriptor.end
    tick = timeline.process_tree.start(step).tick
    node = timeline.find(descriptor.path, tick)
    if node is None or last is None or last < first:
        return None
    if first == last:
        return []
    found = None
    writers: set[int] = set()
    for index, state in node.since(tick):
        change = timeline.changes[index]
        if change.operation == "sealed":
            writers.update(timeline.run.trace.versions[change.number or 0].writers)
            if not found and state.digest and state.stored and state.size >= last:
                part = Slice(state.digest, first, last)
                # Others may have added to the file since, but also have written over these bytes.
                if (state.size, state.mtime_ns) == (last, descriptor.mtime_ns) or (
                    descriptor.digest and timeline.digest_of([part])[0] == descriptor.digest
                ):
                    found = Slice(state.digest) if last - first == state.size else part
            if index >= footprint.end:
                break
    openings = (timeline.changes[index] for index in reversed(node.events) if index < tick)
    opener = next((c.process for c in openings if c.operation in ("create", "write")), None)
    holders = set()
    if opener != step.process:
        for number in timeline.process_tree.ancestors(step.process):
            holders.add(number)
            if number == opener:
                break
    return [found] if found and _were_quiet(footprint, holders, writers) else None


def _were_quiet(footprint: Footprint, holders: set[int], writers: Iterable[int]) -> bool:
    """Whether the ancestors that hold it wrote nothing, and no other writer ran meanwhile."""
    process_tree, members = footprint.timeline.process_tree, footprint.members
    starts = [process_tree.start(step) for step in footprint.picks]
    above = {n for step in footprint.picks for n in process_tree.ancestors(step.process)}
    suspects = holders.union(writers)
    if any(suspects.intersection(start.busy) for start in starts):
        return False
    since = min(start.started_ns for start in starts)
    until = max(member.ended_ns for member in members.values())
    others = process_tree.trace.processes if holders else map(process_tree.process, suspects)
    return not any(
        process.started_ns < until
        and process.ended_ns > since
        and process.id not in members
        and process.id not in above
        and (process.id in suspects or holders.intersection(process_tree.ancestors(process.id)))
        for process in others
    )
