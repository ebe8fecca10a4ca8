"""Compares the graphs of a repeat and its parent, and finds the step where they part."""

import os
import stat
from collections.abc import Hashable, Sequence

from scicase.provenance.divergence import DivergenceFinder
from scicase.provenance.excerpt import excerpt
from scicase.provenance.graph import build_graph
from scicase.provenance.isomorphism import Shape, isomorphic
from scicase.provenance.labels import Labels, label_runs
from scicase.provenance.process_tree import ProcessTree, StepRef
from scicase.provenance.roles import Roles
from scicase.record import Descriptor, Divergence, Recorded, Trace


def compare_graphs(
    parent: Recorded,
    repeat: Recorded,
    paths: Sequence[bytes],
    offset: int | None,
    other_status: bool,
) -> tuple[bool | None, Divergence | None]:
    """The last three say what differs: outputs, where in standard output, and the exit status."""
    if not (_is_whole(parent.trace) and _is_whole(repeat.trace)):
        return None, None
    (ours, shift), (theirs, _) = _steps_alone(repeat), _steps_alone(parent)
    labels = label_runs(ours, theirs)
    shape = _shape_of_parts if repeat.container.launch.starts else _shape
    same_shape = None
    if not _is_reshaped_by_cutting(repeat):
        same_shape = isomorphic(shape(ours.trace, labels[0]), shape(theirs.trace, labels[1]))
    if not (paths or offset is not None or other_status or same_shape is False):
        return same_shape, None
    step = DivergenceFinder(ours, theirs, labels).first(paths, offset, other_status)
    return same_shape, step and step._replace(process=step.process + shift)


def _is_whole(trace: Trace) -> bool:
    """A fast repeat has no processes, and a reused step none of its children."""
    return bool(trace.processes) and not any(process.reused for process in trace.processes)


def _steps_alone(run: Recorded) -> tuple[Recorded, int]:
    """Without the process that only started a sub-container's steps, and how that shifts ids."""
    process_tree = ProcessTree(run.trace)
    steps = [StepRef(child.id) for child in process_tree.children[1] if child.execs]
    if run.trace.processes[0].execs or not steps:
        return run, 0
    return run._replace(trace=excerpt(process_tree, steps)), 1


def _is_reshaped_by_cutting(run: Recorded) -> bool:
    """In a sub-container, steps that shared an open file each open it anew; a file's versions go by
    another of its names; the files in a folder that is moved are not the run's own; and a file that
    a parent merely left open counts as read."""
    starts, changes = run.container.launch.starts, run.trace.changes
    if not starts:
        return False
    folders = {entry.path for entry in run.container.entries if entry.is_folder}
    folders.update(p.path for start in starts for p in start.patches if stat.S_ISDIR(p.mode))
    roles = Roles(run.container)
    linked = {e.path for e in run.container.entries if e.links > 1 and not roles.is_system(e.path)}
    outlets = [p for start in starts for p in {d.path for d in start.descriptors if d.writes_file}]
    return (
        len(set(outlets)) < len(outlets)
        or any(d.size or d.flags & os.O_APPEND for start in starts for d in start.descriptors)
        or any(_is_left_open(d) for start in starts for d in start.descriptors)
        or any(change.operation == "link" or change.source in folders for change in changes)
        or any(version.path in linked for version in run.trace.versions)
        or any(change.path in linked for change in changes)
    )


def _is_left_open(descriptor: Descriptor) -> bool:
    return descriptor.number > 2 and descriptor.kind == "file" and not descriptor.writes_file


def _shape(trace: Trace, labels: Labels) -> Shape:
    # A process's label is a tuple and a file's is bytes, so labels tell the node types apart too.
    return Shape([*labels.processes, *labels.versions], build_graph(trace).edges)


def _shape_of_parts(trace: Trace, labels: Labels) -> Shape:
    """A step's input counts by its name alone, since a step that was left out may have passed it
    on."""
    tops: list[int] = []
    for process in trace.processes:
        tops.append(tops[process.parent - 1] if process.parent else process.id)
    first = len(tops)
    colours: list[Hashable] = [*labels.processes]
    nodes: dict[Hashable, int] = {}

    def node(number: int, reader: int | None) -> int:
        if number < first:
            return number
        label, writers = labels.versions[number - first], trace.versions[number - first].writers
        is_input = reader is not None and all(tops[w - 1] != tops[reader] for w in writers)
        if (key := label if is_input else number) not in nodes:
            nodes[key] = len(colours)
            colours.append(label)
        return nodes[key]

    edges = ((node(a, None), node(b, a), kind) for a, b, kind in build_graph(trace).edges)
    return Shape(colours, list(dict.fromkeys(edges)))
