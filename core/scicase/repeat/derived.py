"""Runs that are made from another without running: a part of it, or the same repacked."""

import os
from collections.abc import Sequence

from scicase.control import Steering
from scicase.errors import UsageError
from scicase.modify.repack import Addition, drop_bytes
from scicase.provenance.labels import Recorded
from scicase.record import Modification
from scicase.recording.recorder import Ending, Recorder, recording
from scicase.repeat.lineage import History
from scicase.repeat.request import Prepared
from scicase.software.survey import with_files
from scicase.store.reader import Reader
from scicase.store.store import Store
from scicase.text import short_path, some


def extract(
    store: Store, unit: str, history: History, prepared: Prepared, steering: Steering
) -> int:
    """Return the new run's number."""
    run, parent = prepared.reference, history.row.number
    with recording(
        store, unit, "partial", parent, prepared.launch, steering, prepared.summary
    ) as recorder:
        store_splices(prepared, store.reader, recorder)
        seconds = max(process.ended_ns for process in run.trace.processes) / 1e9
        return _commit(recorder, history, run, seconds, prepared.modification)


def repack(
    store: Store,
    unit: str,
    history: History,
    drop: Sequence[bytes],
    add: Sequence[bytes],
    steering: Steering,
) -> int:
    """Return the new run's number."""
    head = history.row.head
    if add and history.parent.container.stages:
        problem = f"{history.name} is composed, so a file of this machine has no one place in it."
        raise UsageError(problem, "Add it to the stage's own run, and compose with that.")
    run, dropped = drop_bytes(history.parent, history.name, drop)
    launch = run.container.launch
    with recording(store, unit, head.kind, history.row.number, launch, steering) as recorder:
        absent = history.changed if add else ()
        addition = Addition(run.container, absent, os.fsencode(store.layout.root), recorder.writer)
        for path in add:
            addition.add(path)
        if not (dropped or addition.added):
            problem = (
                f"{history.name} holds all of that already."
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
            recorder, history, run._replace(container=container), head.seconds or 0, change
        )


def _commit(
    recorder: Recorder, history: History, run: Recorded, seconds: float, change: Modification
) -> int:
    head, results = history.row.head, run.results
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
