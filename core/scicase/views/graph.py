"""The diagram of a run, also of one that is still going on."""

import os
from collections.abc import Sequence

from scicase.diagram.model import VIEWS
from scicase.diagram.sources import Sources
from scicase.diagram.visibility import Diagram
from scicase.errors import NotFoundError, UsageError
from scicase.globs import Globs
from scicase.record import Recorded
from scicase.store.stored_run import StoredRun
from scicase.text import printable


def diagram_of(run: StoredRun, view: str, hide: Sequence[bytes]) -> Diagram:
    if view not in VIEWS:
        problem = f"There is no view '{printable(view)}'."
        raise UsageError(problem, f"Choose among {', '.join(VIEWS)}.")
    recorded = run.recorded() if run.container else _recorded_so_far(run)
    if recorded is None:
        problem = f"{run.name} has no graph: it is {run.head.status}."
        raise NotFoundError(problem, "Choose a run that has been stored.")
    if not recorded.trace.processes:
        problem = f"{run.name} has no graph: a fast repeat records no processes."
        raise NotFoundError(problem, f"See the graph of {run.parent_name}, which it repeats.")
    return Diagram(Sources(recorded, Globs(hide, run.head.cwd)), view)


def _recorded_so_far(run: StoredRun) -> Recorded | None:
    from scicase.recording.live_trace import read_live_trace

    return read_live_trace(os.path.join(run.store.layout.scratch, run.head.uuid))
