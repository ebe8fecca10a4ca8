"""What a repeat is expected to do, for each of its parent's processes."""

import os
from dataclasses import dataclass
from typing import Literal

from scicase.arguments import as_paths
from scicase.filestate import is_within
from scicase.provenance.process_tree import ProcessTree, StepRef
from scicase.provenance.stages import counts_of, first_processes, split
from scicase.provenance.timeline import Timeline
from scicase.repeat.lineage import Lineage
from scicase.repeat.mounts import parse_mounts
from scicase.repeat.request import Prepared, Request, prepare, with_upgrades
from scicase.reuse.bars import Supplier, command_of, commands_that_must_run
from scicase.reuse.forecast import Prediction, forecast
from scicase.views.summary import ContainerSize


@dataclass(frozen=True, kw_only=True)
class PlannedProcess:
    """`reason` says why it is not expected to be reused, and `pulled_in` why it joins the
    chosen."""

    id: int
    parent: int | None
    argv: tuple[str, ...]
    expected: Literal["runs", "may-run", "reused"]
    reason: str
    pulled_in: str


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The parent's processes that a repeat takes in. `container` is before any file is given."""

    processes: tuple[PlannedProcess, ...]
    container: ContainerSize


def plan(lineage: Lineage, request: Request) -> Plan:
    """Nothing runs, and nothing is stored."""
    is_mounted_elsewhere = bool(request.options.on and request.options.mount)
    if is_mounted_elsewhere:  # Those are the other machine's files, and cannot be looked at here.
        request = request.with_options(mount=())
    prepared = prepare(lineage, with_upgrades(lineage, request))
    chosen = prepared.part.reasons if prepared.part else {}
    steps = {step.process: step for step in chosen}
    processes = []
    for number, prediction in sorted(_predictions(lineage, prepared).items()):
        process, step = lineage.parent.trace.processes[number - 1], steps.get(number)
        if is_mounted_elsewhere and prediction.expected == "reused":
            prediction = Prediction("may-run", "may use what is mounted on the other machine")
        argv = process.execs[step.exec].argv if step else process.argv
        processes.append(
            PlannedProcess(
                id=number,
                parent=None if step else process.parent,
                argv=tuple(map(os.fsdecode, argv)),
                expected=prediction.expected,
                reason=prediction.reason,
                pulled_in=chosen[step] if step else "",
            )
        )
    held = [entry.size for entry in prepared.reference.container.entries if entry.stored]
    size = ContainerSize(files=len(held), bytes=sum(held))
    return Plan(processes=tuple(processes), container=size)


def _predictions(lineage: Lineage, prepared: Prepared) -> dict[int, Prediction]:
    """By process id. Those that a partial repeat leaves out are not listed."""
    run, tree = lineage.parent, ProcessTree(lineage.parent.trace)
    if prepared.part:
        within = {member.id for step in prepared.part.reasons for member in tree.members(step)}
    else:
        within = {process.id for process in run.trace.processes}
    mounted = _mounted_paths(lineage, prepared)
    if not prepared.may_reuse:
        return dict.fromkeys(within, Prediction("runs"))
    change = prepared.modification._replace(given=(*prepared.modification.given, *mounted))
    if run.container.stages:
        return _by_stage(lineage, prepared._replace(modification=change), within)
    barred = _barred(lineage, lineage.timeline, prepared)
    return forecast(lineage.timeline, change, prepared.is_marked, within, barred)


def _barred(lineage: Lineage, timeline: Timeline, prepared: Prepared) -> dict[int, str]:
    """The processes of the parent, or of one stage of it, that are never reused, and why."""
    supplier = Supplier(timeline, lineage.head.exit_code != 0, lineage.varied())
    processes = [process for process in timeline.run.trace.processes if process.execs]
    # A step that the parent itself reused will come from an earlier run again.
    earlier = supplier._replace(has_failed=lineage.has_only_failed)
    reasons = {
        p.id: (earlier if p.reused else supplier).bar(StepRef(p.id), prepared.is_marked)
        for p in processes
    }
    if reused := [p for p in processes if p.reused and not reasons[p.id]]:
        must_run = set(
            commands_that_must_run(lineage.traces(), supplier.varied, prepared.is_marked)
        )
        for process in reused:
            if command_of(process.execs[-1]) in must_run:
                reasons[process.id] = "holds a step that must always run"
    return {number: reason for number, reason in reasons.items() if reason}


def _mounted_paths(lineage: Lineage, prepared: Prepared) -> list[bytes]:
    """The run's paths under a mount. They count as changed, since no record says what is there."""
    if not prepared.options.mount:
        return []
    places = [mount.inside for mount in prepared.mounts]
    words, store_root = as_paths(prepared.options.mount), os.fsencode(lineage.run.store.layout.root)
    if prepared.reference.container.stages:
        for stage, own in split(prepared.reference):
            places += [
                stage.outer(m.inside) for m in parse_mounts(words, own.container, store_root)
            ]
    trace = lineage.parent.trace
    paths = {*trace.paths, *(version.path for version in trace.versions)}
    return sorted(path for path in paths if any(is_within(path, place) for place in places))


def _by_stage(lineage: Lineage, prepared: Prepared, within: set[int]) -> dict[int, Prediction]:
    """A wired input may change if a step that writes its source does not stay as it was."""
    change, firsts, found = (
        prepared.modification,
        first_processes(lineage.parent.container),
        dict[int, Prediction](),
    )
    versions = lineage.parent.trace.versions
    for stage, own in split(lineage.parent):
        first, timeline = firsts[stage.name], lineage.timeline_of(own)
        inside = {n - first for n in within if 0 < n - first <= counts_of(stage).processes}
        given, removed = (
            tuple(map(stage.inner, filter(stage.holds, paths)))
            for paths in (change.given, change.removed)
        )
        targets = [stage.outer(wire.target) for wire in stage.wires]
        doubtful = tuple(
            stage.inner(version.path)
            for version in versions
            if any(is_within(version.path, target) for target in targets)
            and any(w in found and found[w].expected != "reused" for w in version.writers)
        )
        barred = _barred(lineage, timeline, prepared)
        sure, likely = (
            forecast(
                timeline,
                change._replace(given=given + more, removed=removed),
                prepared.is_marked,
                inside,
                barred,
            )
            for more in ((), doubtful)
        )
        for number, outlook in sure.items():
            may_run = outlook.expected == "reused" and likely[number].expected != "reused"
            found[number + first] = (
                likely[number]._replace(expected="may-run") if may_run else outlook
            )
    return found
