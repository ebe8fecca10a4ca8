"""How far the change of a repeat got: same results prove little if no step met it."""

import os
import re
from collections.abc import Iterator
from typing import Literal

from scicase.filestate import is_within
from scicase.provenance.step_names import SHELLS
from scicase.record import STDIN, Modification, Process, Trace
from scicase.store.stored_run import StoredRun

Reach = Literal["step", "shell", "nothing"]


def reach_of(run: StoredRun) -> Reach | None:
    """None if nothing was changed. With "shell", only shells ran, and all else was reused."""
    change = run.modification
    if not (change and change.alters and run.trace.processes):
        return None
    trace = run.trace
    ran = [process for process in trace.processes if not process.reused]
    if run.head.verdict == "unknown" and len(ran) < len(trace.processes):
        return "step"  # Its other results may be those of a step that met the change earlier.
    programs = [process.execs[-1] for process in ran if process.execs]
    reused = [process for process in trace.processes if process.reused]
    if _read_any(trace, reused, set(change.given)):
        return "step"  # It ran with those very bytes in an earlier repeat.
    if not programs or not _was_met(run, change, ran):
        return "nothing"
    names = (os.fsdecode(os.path.basename(start.program)) for start in programs)
    if len(ran) < len(trace.processes) and all(re.fullmatch(SHELLS, name) for name in names):
        return "shell"
    return "step"


def _was_met(run: StoredRun, change: Modification, ran: list[Process]) -> bool:
    if change.variables or change.arguments is not None or STDIN in change.given:
        return True  # Every step gets these, and no record shows whether it used them.
    trace = run.trace
    paths = {*change.given, *change.removed, *change.mounted_changes}
    entries = run.container.entries if run.container else ()
    if any(entry.target and entry.path in paths for entry in entries):
        return True  # A link is followed without a trace of its own.
    if _read_any(trace, ran, paths):
        return True
    moved = {c.source for c in trace.changes if c.operation in ("rename", "exchange", "link")}
    if any(is_within(path, source) for source in moved for path in paths):
        return True
    if run.head.verdict == "reproducible":
        # To look at a file is no test of its new bytes.
        paths -= {entry.path for entry in entries if entry.is_file}
    seen = set(_seen(trace, ran))
    return any(path in seen or os.path.dirname(path) in seen for path in paths)


def _read_any(trace: Trace, processes: list[Process], paths: set[bytes]) -> bool:
    read = (trace.versions[index] for process in processes for index in process.reads)
    return any(version.path in paths and not version.writers for version in read)


def _seen(trace: Trace, processes: list[Process]) -> Iterator[bytes]:
    for process in processes:
        yield from (trace.paths[n] for n in (*process.looked, *process.missed, *process.listed))
