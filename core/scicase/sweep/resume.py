"""Finds the points that an earlier sweep has done, with the very same bytes."""

import stat
from collections import defaultdict
from collections.abc import Mapping, Sequence

from blake3 import blake3

from scicase.errors import ScicaseError
from scicase.modify.checkout import digest_of_file
from scicase.modify.edits import Edit
from scicase.record import STDIN, Head
from scicase.repeat.lineage import Lineage
from scicase.repeat.request import Prepared, Request, prepare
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
    for place, request in enumerate(requests):
        runs = earlier.get(frozenset(request.point))
        if not runs:
            continue
        try:
            prepared = prepare(lineage, request)
            found = next((run for run in runs if _is_that(run.unloaded(), prepared)), None)
        except (ScicaseError, OSError):
            continue  # Running it will tell what is wrong.
        if found:
            runs.remove(found)
            done[place] = found.number
    return done


def _is_that(run: StoredRun, prepared: Prepared) -> bool:
    """What lay under a mount may have changed since, so such a point is never taken as done."""
    was, now = run.modification, prepared.modification
    if was is None:
        return False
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
