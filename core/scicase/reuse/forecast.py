"""Which steps a change is expected to make run. The real decision falls at each exec."""

import os
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from typing import Literal, NamedTuple

from scicase.provenance.process_tree import StepRef
from scicase.provenance.timeline import Timeline
from scicase.record import Exec, Modification
from scicase.reuse.cache_key import step_key
from scicase.reuse.entry import MustRunError, cache_step
from scicase.text import short_path


class Prediction(NamedTuple):
    """Whether a process is expected to run, and why. The reason is for display only."""

    expected: Literal["runs", "may-run", "reused"]
    reason: str = ""


def forecast(
    timeline: Timeline,
    change: Modification,
    is_marked: Callable[[Exec], bool],
    within: Collection[int],
    barred: Mapping[int, str],
) -> dict[int, Prediction]:
    """Predict, for each process `within` the repeat, whether the change makes it run.

    `barred` gives the reason for each that is never reused.
    """
    if change.variables:
        return dict.fromkeys(within, Prediction("runs", "gets other variables"))
    process_tree = timeline.process_tree
    predictions = _reached(timeline, change, is_marked, within, barred)
    for number, prediction in list(predictions.items()):
        if prediction.expected == "may-run" and (reason := _tied(timeline, number)):
            predictions[number] = Prediction("runs", reason)
    for number, prediction in list(predictions.items()):
        for above in process_tree.ancestors(number):
            known = predictions.get(above)
            if known is None or (known.expected == "may-run" and prediction.expected == "runs"):
                predictions[above] = Prediction(
                    prediction.expected, "starts a step that is affected"
                )
    for number in sorted(set(within) - predictions.keys()):
        parent = process_tree.process(number).parent
        is_inside = parent in within and predictions[parent or 0].expected == "reused"
        reason = "" if is_inside else _reason_to_run(timeline, number, is_marked)
        predictions[number] = Prediction("runs" if reason else "reused", reason)
    return {number: predictions[number] for number in within}


def _tied(timeline: Timeline, number: int) -> str:
    """Return what ties a process to more than its files, so that it runs whatever they hold."""
    process = timeline.process_tree.process(number)
    if not process.execs:
        return ""
    return process.entangled or timeline.ties.reason_to_run(StepRef(number))


def _reason_to_run(timeline: Timeline, number: int, is_marked: Callable[[Exec], bool]) -> str:
    """Return why a process that the change does not reach must run anyway, or "" for no reason."""
    process, run = timeline.process_tree.process(number), timeline.run
    if not process.execs:
        return "is part of the step that started it"
    start = process.execs[0]
    if step_key(start, (), run.container.launch) is None:
        return "uses a pipe"
    if process.reused:
        return ""
    if run.trace.is_excerpt:
        return "has not run in this container yet"
    try:
        cache_step(timeline, StepRef(number), is_marked)
    except MustRunError as reason:
        return str(reason)
    return ""


def _reached(
    timeline: Timeline,
    change: Modification,
    is_marked: Callable[[Exec], bool],
    within: Collection[int],
    barred: Mapping[int, str],
) -> dict[int, Prediction]:
    """Predict for the processes that meet the change, and for all that depend on those."""
    process_tree, trace = timeline.process_tree, timeline.run.trace
    launch = timeline.run.container.launch
    paths = {*change.given, *change.removed}
    held = {entry.path for entry in timeline.run.container.entries}
    folders = {
        os.path.dirname(path) for path in paths if path not in held or path in change.removed
    }
    predictions: dict[int, Prediction] = {}
    drivers: set[int] = set()  # Processes that may now start other commands than they did.
    readers, products = defaultdict(list), defaultdict(list)
    lookers, dated = defaultdict(list), defaultdict(list)
    for process in map(process_tree.process, within):
        read = [trace.versions[index].path for index in process.reads]
        seen = [trace.paths[index] for index in (*process.looked, *process.missed)]
        listed = [trace.paths[index] for index in process.listed]
        for verb, touched, changed in (
            ("lists", listed, folders),
            ("looks at", seen, paths),
            ("reads", read, paths),
        ):
            if path := next((path for path in touched if path in changed), None):
                predictions[process.id] = Prediction(
                    "runs", f"{verb} {short_path(path, launch.cwd)}"
                )
        if not paths.isdisjoint(read):
            drivers.add(process.id)
        if change.arguments is not None and process.parent not in within:
            predictions[process.id] = Prediction("runs", "gets other arguments")
            drivers.add(process.id)
        if process.id in barred:
            predictions.setdefault(process.id, Prediction("runs", barred[process.id]))
        if any(map(is_marked, process.execs)):
            predictions[process.id] = Prediction("runs", "is marked as always-run")
        for index in process.reads:
            readers[index].append(process.id)
        for path in seen:
            lookers[path].append(process)
    for tick, line in enumerate(trace.changes):
        if line.operation == "attributes" and line.number is not None:
            dated[line.process].append((tick, line.path))
    for index, version in enumerate(trace.versions):
        for writer in version.writers:
            products[writer].append(index)
    waiting = list(predictions)
    for number in waiting:
        following = {
            reader: f"reads {short_path(trace.versions[index].path, launch.cwd)}, which may change"
            for index in products[number]
            for reader in readers[index]
        }
        for tick, path in dated[number]:
            reason = f"looks at {short_path(path, launch.cwd)}, whose date may change"
            following |= {p.id: reason for p in lookers[path] if p.execs and p.execs[0].tick > tick}
        pipes = (trace.pipes[pipe] for pipe in process_tree.pipes[number])
        piped = {n for pipe in pipes if number in pipe.writers for n in pipe.readers}
        following |= dict.fromkeys(piped, "reads from a pipe")
        children = process_tree.children[number] if number in drivers else ()
        for child in (child.id for child in children if child.id not in predictions):
            # The command's steps have each their own fate. A step's helpers share the step's.
            is_step = process_tree.process(number).parent not in within
            predictions[child] = (
                Prediction("may-run", "may be started otherwise")
                if is_step
                else predictions[number]
            )
            drivers.add(child)
            waiting.append(child)
        for other, reason in following.items():
            if other not in predictions and other in within:
                predictions[other] = Prediction("runs" if other in piped else "may-run", reason)
                drivers.add(other)
                waiting.append(other)
    return predictions
