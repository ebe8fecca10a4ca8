"""Finds the points that an earlier sweep has done, with the very same bytes."""

import stat
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain

from blake3 import blake3

from scicase.errors import ScicaseError
from scicase.file_digest import digest_of_file
from scicase.modify.edits import Edit
from scicase.record import STDIN, Head, Modification
from scicase.repeat.lineage import Lineage, own_traces
from scicase.repeat.request import Prepared, Request, prepare
from scicase.reuse.bars import Command, command_of, commands_that_must_run
from scicase.store.stored_run import StoredRun, runs_of


def has_succeeded(head: Head, parent: Head) -> bool:
    """It may end as its parent did."""
    return head.status == "finished" and head.exit_code in (0, parent.exit_code)


def done_already(lineage: Lineage, requests: Sequence[Request]) -> dict[int, int]:
    """For the place of each such point, its run's number. A run stands for one point only."""
    parent, earlier = lineage.run, defaultdict(list)
    for run in reversed(runs_of(parent.unit)):
        if run.head.parent == parent.number and has_succeeded(run.head, parent.head):
            earlier[frozenset(run.head.point)].append(run)
    done = {}
    reuse = _ReuseCheck(lineage, [run for runs in earlier.values() for run in runs])
    for place, request in enumerate(requests):
        runs = earlier.get(frozenset(request.point))
        if not runs:
            continue
        try:
            prepared = prepare(lineage, request)
            found = next((run for run in runs if _stands(run.unloaded(), prepared, reuse)), None)
        except (ScicaseError, OSError):
            continue  # Running it will tell what is wrong.
        if found:
            runs.remove(found)
            done[place] = found.number
    return done


class _ReuseCheck:
    """Tells whether the steps that an earlier point reused could be reused today."""

    def __init__(self, lineage: Lineage, points: Sequence[StoredRun]) -> None:
        self._lineage = lineage
        self._points = points
        self._must_run: set[Command] | None = None

    def allows(self, run: StoredRun, prepared: Prepared) -> bool:
        traces = own_traces(run.recorded())
        reused = [process for trace in traces for process in trace.processes if process.reused]
        if not reused:
            return True
        has_replayed_failure = run.head.exit_code and any(step.exit_code for step in reused)
        if has_replayed_failure or not prepared.options.reuse:
            return False
        return self._commands(prepared).isdisjoint(command_of(step.execs[-1]) for step in reused)

    def _commands(self, prepared: Prepared) -> set[Command]:
        if self._must_run is None:
            varied = self._lineage.varied()
            if not (varied or prepared.always_run):
                return set()
            own = (t for run in self._points for t in own_traces(run.unloaded().recorded()))
            traces = chain(self._lineage.traces(), own)
            self._must_run = set(commands_that_must_run(traces, varied, prepared.is_marked))
        return self._must_run


def _stands(run: StoredRun, prepared: Prepared, reuse: _ReuseCheck) -> bool:
    return _is_that(run, prepared) and reuse.allows(run, prepared)


def _is_that(run: StoredRun, prepared: Prepared) -> bool:
    """What lay under a mount may have changed since, so such a point is never taken as done."""
    was, now = run.modification or Modification(), prepared.modification
    sets = ((change.given, change.removed, change.variables) for change in (was, now))
    old, new = ([set(part) for part in parts] for parts in sets)
    if was.mounted or now.mounted or was.arguments != now.arguments or old != new:
        return False
    container = run.recorded().container
    held = {e.path: e.digest or e.target for e in container.entries}
    held[STDIN] = next((d.digest for d in container.launch.descriptors if not d.number), "") or ""
    borrowed = (Edit(p, stat.S_IFREG, p) for p in was.borrowed if isinstance(held.get(p), str))
    return all(_holds(held, edit) for edit in (*prepared.edits, *borrowed))


def _holds(held: Mapping[bytes, str | bytes], edit: Edit) -> bool:
    if not stat.S_ISREG(edit.mode):
        return held.get(edit.path) == (edit.source if edit.mode else None)
    digest = digest_of_file(edit.source) if edit.source else blake3(edit.data).hexdigest()
    return held.get(edit.path) == digest
