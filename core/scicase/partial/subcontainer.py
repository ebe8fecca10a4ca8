"""Some steps of a run as a run of their own: what they start from, and what they gave."""

import os
import stat
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

from scicase.errors import IncompleteContainerError
from scicase.filestate import name_mark
from scicase.partial.selection import Selection
from scicase.partial.simulation import TreeSimulation
from scicase.provenance import emissions
from scicase.provenance.excerpt import excerpt
from scicase.provenance.footprint import Footprint
from scicase.provenance.process_tree import StepRef
from scicase.provenance.timeline import Timeline
from scicase.record import (
    EMPTY,
    Container,
    Descriptor,
    Entry,
    Patch,
    Recorded,
    Results,
    Slice,
    Start,
    status_of_steps,
)
from scicase.store.reader import Reader
from scicase.text import short_path, some

STASH = b"/.scicase"
"""Holds the versions of files that are put in place between two steps."""


class SubContainer(NamedTuple):
    """The chosen steps as a run, which can be stored or repeated like any other."""

    run: Recorded
    reasons: dict[StepRef, str]  # Why each step is in it; nothing for one that was chosen.
    splices: dict[str, Sequence[Slice]]  # Bytes that it names and that are not stored as such yet.


def cut_out(timeline: Timeline, selection: Selection, reader: Reader, name: str) -> SubContainer:
    """Build the sub-container for a selection of the run `name`, adding steps where it must."""
    splices: dict[str, Sequence[Slice]] = {}
    sizes = {version.digest: version.size for version in timeline.run.trace.versions}

    def splice(slices: Sequence[Slice]) -> tuple[str, int]:
        if len(slices) == 1 and slices[0] == Slice(slices[0].digest) and slices[0].digest in sizes:
            return slices[0].digest, sizes[slices[0].digest]
        flat: list[Slice] = []
        for part in slices:
            is_whole = part == Slice(part.digest)
            flat += splices.get(part.digest, [part]) if is_whole else [part]
        digest, size = reader.digest_of(flat)
        splices[digest] = flat
        return digest, size

    while True:
        footprints = selection.footprints()
        simulation = TreeSimulation(timeline, splice)
        for footprint in footprints:
            simulation.play(footprint)
        if not selection.add(simulation.wanted):
            break
    _check_bytes(simulation, timeline.run.container.launch.cwd, name)
    container = _container(timeline, footprints, simulation)
    out, errors = ([emissions.printed(f, stream) for f in footprints] for stream in (1, 2))
    results = Results(
        tuple(simulation.outputs()),
        tuple(sorted(path for path in simulation.initial if simulation.tree[path] is None)),
        splice([part for part, _ in out])[0],
        splice([part for part, _ in errors])[0],
        mixed=not all(is_own for _, is_own in out),
    )
    steps = [step for footprint in footprints for step in footprint.picks]
    status = status_of_steps(start.exit_code for start in container.launch.starts)
    named = {
        results.stdout,
        results.stderr,
        *(e.digest for e in (*container.entries, *results.written)),
    }
    return SubContainer(
        Recorded(container, excerpt(timeline.process_tree, steps), results, status),
        {step: selection.reasons[step] for step in steps},
        {digest: slices for digest, slices in splices.items() if digest in named - {EMPTY}},
    )


def _check_bytes(simulation: TreeSimulation, cwd: bytes, name: str) -> None:
    if lacking := [e.path for e in simulation.read.values() if e.size and not e.digest]:
        names = some([short_path(path, cwd) for path in sorted(lacking)])
        raise IncompleteContainerError(
            f"{name} does not hold {names} as those steps need it.",
            "Choose the step that makes it too.",
        )


def _container(
    timeline: Timeline, footprints: Sequence[Footprint], simulation: TreeSimulation
) -> Container:
    whole = timeline.run.container
    stash: list[Entry] = []
    starts = tuple(_starts(timeline, footprints, simulation, stash))
    numbers: dict[object, int] = {}
    entries = []
    for entry in simulation.initial.values():
        # A file that was moved between two steps is here under both names, which are no links.
        file = (entry.inode, entry.digest) if entry.links > 1 else entry.path
        inode = entry.inode and numbers.setdefault(file, len(numbers) + 1)
        entries.append(simulation.as_held(entry)._replace(inode=inode))
    fresh = count(len(numbers) + 1)
    entries += [entry._replace(inode=next(fresh) if entry.is_file else 0) for entry in stash]
    launch = whole.launch._replace(
        argv=starts[0].argv if len(starts) == 1 else whole.launch.argv,
        descriptors=tuple(d for d in whole.launch.descriptors if d.kind != "file"),
        starts=starts,
    )
    complete = simulation.listed.intersection(simulation.initial)
    return whole._replace(
        launch=launch,
        entries=tuple(sorted(entries)),
        complete_folders=tuple(sorted(complete)),
        listings=tuple(listing for listing in whole.listings if listing.path in simulation.listed),
        unseen=tuple(_unseen(timeline, simulation, footprints[0].start)),
    )


def _unseen(
    timeline: Timeline, simulation: TreeSimulation, tick: int
) -> Iterator[tuple[bytes, str]]:
    """Yield each folder with the marks of the names that the sub-container leaves out."""
    whole = timeline.run.container
    marks = dict.fromkeys(whole.complete_folders, "") | dict(whole.unseen)
    for path, entry in sorted(simulation.initial.items()):
        if not entry.is_folder or path in simulation.listed:
            continue
        node = timeline.find(path, tick)
        if node and (node.born or path in marks):
            left = (n for n in node.children(tick) if os.path.join(path, n) not in simulation.tree)
            yield path, marks.get(path, "") + "".join(map(name_mark, left))


def _starts(
    timeline: Timeline,
    footprints: Sequence[Footprint],
    simulation: TreeSimulation,
    stash: list[Entry],
) -> Iterator[Start]:
    """Yield how to start each step. The files that its patches need are added to `stash`."""
    process_tree, first = timeline.process_tree, 0
    for footprint, changes in zip(footprints, simulation.patches, strict=True):
        patches = tuple(_patch(path, entry, stash) for path, entry in changes)
        for place, step in enumerate(footprint.picks):
            start, process = process_tree.start(step), process_tree.process(step.process)
            earlier = [process_tree.process(other.process) for other in footprint.picks[:place]]
            beside = (n for n, p in enumerate(earlier, first) if p.ended_ns > process.started_ns)
            yield Start(
                program=start.called_as,
                argv=start.argv,
                environment=timeline.run.trace.environments[start.environment],
                cwd=start.cwd,
                descriptors=tuple(map(_reopenable, start.descriptors)),
                settings=start.settings,
                exit_code=process.exit_code,
                beside=tuple(beside),
                patches=patches if place == 0 else (),
            )
        first += len(footprint.picks)


def _reopenable(descriptor: Descriptor) -> Descriptor:
    if descriptor.kind == "pipe" and descriptor.end == 0:
        return Descriptor(descriptor.number, "device", os.O_RDONLY, b"/dev/null")
    pipe = None if descriptor.path else descriptor.pipe  # A named one is opened by its name.
    return descriptor._replace(pipe=pipe, digest=None, end=None, mtime_ns=0)


def _patch(path: bytes, entry: Entry | None, stash: list[Entry]) -> Patch:
    if entry is None:
        return Patch(path, mode=0)
    if not entry.is_file:
        return Patch(path, entry.mode, entry.target)
    if not stash:
        stash.append(Entry(STASH, stat.S_IFDIR | 0o755, 0, 0, 0))
    source = b"%s/%d-%s" % (STASH, len(stash), os.path.basename(path)[:200])
    stash.append(entry._replace(path=source, mode=stat.S_IFREG | 0o644, denied=0))
    return Patch(path, entry.mode, source, entry.mtime_ns)
