"""Runs that are made from another without running: a part of it, or the same repacked."""

import os
from collections.abc import Sequence

from scicase.control import Supervisor
from scicase.errors import UsageError
from scicase.modify.repack import Addition, drop_bytes
from scicase.record import Modification, Recorded
from scicase.recording.recorder import Ending, Recorder, recording
from scicase.repeat.lineage import Lineage
from scicase.repeat.request import Prepared
from scicase.software.survey import with_files
from scicase.store.reader import Reader
from scicase.store.store import Store
from scicase.text import short_path, some


def extract(
    store: Store, unit: str, lineage: Lineage, prepared: Prepared, supervisor: Supervisor
) -> int:
    """Return the new run's number."""
    run, parent = prepared.reference, lineage.row.number
    with recording(
        store, unit, "partial", parent, prepared.launch, supervisor, prepared.summary
    ) as recorder:
        store_splices(prepared, store.reader, recorder)
        seconds = max(process.ended_ns for process in run.trace.processes) / 1e9
        return _commit(recorder, lineage, run, seconds, prepared.modification)


def repack(
    store: Store,
    unit: str,
    lineage: Lineage,
    drop: Sequence[bytes],
    add: Sequence[bytes],
    supervisor: Supervisor,
) -> int:
    """Return the new run's number."""
    head = lineage.row.head
    if add and lineage.parent.container.stages:
        problem = f"{lineage.name} is composed, so a file of this machine has no one place in it."
        raise UsageError(problem, "Add it to the stage's own run, and compose with that.")
    run, dropped = drop_bytes(lineage.parent, lineage.name, drop)
    launch = run.container.launch
    with recording(store, unit, head.kind, lineage.row.number, launch, supervisor) as recorder:
        absent = lineage.changed if add else ()
        addition = Addition(run.container, absent, os.fsencode(store.layout.root), recorder.writer)
        for path in add:
            addition.add(path)
        if not (dropped or addition.added):
            problem = (
                f"{lineage.name} holds all of that already."
                if add
                else "There is nothing to change."
            )
            raise UsageError(problem, "Name files with --drop or --add.")
        parts = {"adding": addition.added, "without the bytes of": dropped}.items()
        recorder.summarize(
            ", ".join(
                f"{how} {some([short_path(p, launch.cwd) for p in paths], 2)}"
                for how, paths in parts
                if paths
            )
        )
        change = Modification(dropped=tuple(dropped), added=tuple(addition.added))
        container = addition.container._replace(
            survey=with_files(run.container.survey, addition.added)
        )
        return _commit(
            recorder, lineage, run._replace(container=container), head.seconds or 0, change
        )


def _commit(
    recorder: Recorder, lineage: Lineage, run: Recorded, seconds: float, change: Modification
) -> int:
    head, results = lineage.row.head, run.results
    recorder.enter_without_running(seconds)
    ending = Ending(
        run.container.launch,
        run.exit_code,
        head.status == "interrupted",
        results.stdout,
        results.stderr,
    )
    warnings = head.warnings if head.kind in ("audit", "imported") else ()
    return recorder.commit(ending, *run[:3], warnings=warnings, modification=change)


def store_splices(prepared: Prepared, reader: Reader, recorder: Recorder) -> None:
    for slices in prepared.part.splices.values() if prepared.part else ():
        recorder.writer.put_stream(reader.splice(slices))
