"""What a repeat is expected to do, for each of its parent's processes."""

from scicase.filestate import is_within
from scicase.provenance.process_tree import ProcessTree
from scicase.provenance.stages import first_processes, split
from scicase.repeat.lineage import Lineage
from scicase.repeat.request import Prepared
from scicase.reuse.forecast import Prediction, forecast


def predictions(lineage: Lineage, prepared: Prepared, reuse: bool) -> dict[int, Prediction]:
    """Those that a partial repeat leaves out are not listed."""
    run, process_tree = lineage.parent, ProcessTree(lineage.parent.trace)
    reasons = prepared.part.reasons if prepared.part else {}
    within = {m.id for pick in reasons for m in process_tree.members(pick)}
    within = within or {process.id for process in run.trace.processes}
    if reuse and prepared.modification.alters and run.container.stages:
        found = _by_stage(lineage, prepared, within)
    elif reuse and prepared.modification.alters:
        found = forecast(lineage.timeline, prepared.modification, prepared.is_marked, within)
    else:
        found = dict.fromkeys(within, Prediction("runs"))
    return dict(sorted(found.items()))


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
        inside = {n - first for n in within if 0 < n - first <= stage.counts[0]}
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
        sure, likely = (
            forecast(
                timeline,
                change._replace(given=given + more, removed=removed),
                prepared.is_marked,
                inside,
            )
            for more in ((), doubtful)
        )
        for number, outlook in sure.items():
            may_run = outlook.expected == "reused" and likely[number].expected != "reused"
            found[number + first] = (
                likely[number]._replace(expected="may-run") if may_run else outlook
            )
    return found
