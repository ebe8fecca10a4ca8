"""Runs that are made from another without running: a part of it, or the same repacked."""

import os
from collections.abc import Sequence

from scicase.errors import UsageError
from scicase.modify.repack import Addition, drop_bytes
from scicase.record import Head, Modification, Recorded
from scicase.recording.run_writer import Outcome, RunWriter, new_run
from scicase.repeat.lineage import Lineage
from scicase.repeat.options import RepeatOptions
from scicase.repeat.request import Prepared, Request, prepare
from scicase.software.survey import with_files
from scicase.store.stored_run import StoredRun
from scicase.text import short_path, some


def extract(parent: StoredRun, options: RepeatOptions) -> StoredRun:
    """Store the chosen steps, with just what they need, as a run of their own."""
    lineage = Lineage(parent)
    if not options.only:
        raise UsageError("There are no steps to extract.", "Choose them with --only.")
    prepared = prepare(lineage, Request(options))
    run = prepared.reference
    with new_run(parent.unit, "partial", parent, prepared.launch, prepared.summary) as run_writer:
        store_splices(prepared, run_writer)
        seconds = max(process.ended_ns for process in run.trace.processes) / 1e9
        return _commit(run_writer, parent.head, run, seconds, prepared.modification)


def repack(parent: StoredRun, drop: Sequence[bytes], add: Sequence[bytes]) -> StoredRun:
    """Store a copy that has only the digests of the globs in `drop`, and the files in `add`."""
    lineage, head = Lineage(parent), parent.head
    if add and lineage.parent.container.stages:
        problem = f"{parent.name} is composed, so a file of this machine has no one place in it."
        raise UsageError(problem, "Add it to the stage's own run, and compose with that.")
    run, dropped = drop_bytes(lineage.parent, parent.name, drop)
    launch, store_root = run.container.launch, os.fsencode(parent.store.layout.root)
    with new_run(parent.unit, head.kind, parent, launch) as run_writer:
        absent = lineage.changed if add else ()
        addition = Addition(run.container, absent, store_root, run_writer.writer)
        for path in add:
            addition.add(path)
        if not (dropped or addition.added):
            already = f"{parent.name} holds all of that already."
            problem = already if add else "There is nothing to change."
            raise UsageError(problem, "Name files with --drop or --add.")
        run_writer.summarize(_summary(addition.added, dropped, launch.cwd))
        change = Modification(dropped=tuple(dropped), added=tuple(addition.added))
        survey = with_files(run.container.survey, addition.added)
        run = run._replace(container=addition.container._replace(survey=survey))
        return _commit(run_writer, head, run, head.seconds or 0, change)


def _summary(added: Sequence[bytes], dropped: Sequence[bytes], cwd: bytes) -> str:
    phrases = []
    for how, paths in (("adding", added), ("without the bytes of", dropped)):
        if paths:
            phrases.append(f"{how} {some([short_path(path, cwd) for path in paths], 2)}")
    return ", ".join(phrases)


def _commit(
    run_writer: RunWriter, parent: Head, run: Recorded, seconds: float, change: Modification
) -> StoredRun:
    run_writer.enter_without_running(seconds)
    warnings = parent.warnings if parent.kind in ("audit", "imported") else ()
    interrupted = parent.status == "interrupted"
    return run_writer.commit(Outcome(run, interrupted, modification=change, warnings=warnings))


def store_splices(prepared: Prepared, run_writer: RunWriter) -> None:
    """Store the files of a part that exist only as pieces of its parent's."""
    if prepared.part:
        reader = run_writer.unit.store.reader
        for slices in prepared.part.splices.values():
            run_writer.writer.put_stream(reader.splice(slices))
