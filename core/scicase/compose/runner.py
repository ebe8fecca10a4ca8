"""Runs the stages of a pipeline in turn, each in its own root, and stores them as one run."""

import os
import stat
import uuid
from collections.abc import Iterator, Sequence
from contextlib import closing

from scicase.arguments import as_paths
from scicase.compare.stages import join_comparisons
from scicase.compose.lineage import StageLineage
from scicase.control import Supervisor
from scicase.errors import IncompleteContainerError, StoppedError
from scicase.filestate import is_within
from scicase.modify.command import changed_launch, merged_variables
from scicase.modify.edits import Edit, Upgrade, apply_edits
from scicase.provenance.stages import Staged, join, split
from scicase.record import (
    EMPTY,
    STDIN,
    STDOUT,
    Modification,
    Recorded,
    Results,
    Slice,
    Trace,
    Wire,
)
from scicase.recording.recorder import Recorder
from scicase.recording.run_writer import Outcome, RunWriter
from scicase.repeat.lineage import Lineage
from scicase.repeat.mounts import parse_mounts
from scicase.repeat.request import Prepared
from scicase.repeat.runner import run_prepared
from scicase.repeat.stage_selection import edits_of
from scicase.store.scratch import scratch_folder
from scicase.store.stored_run import StoredRun
from scicase.store.writer import Blob
from scicase.text import short_path
from scicase.trace.client import TracerClient
from scicase.trace.process import REPEATER


class PipelineRun:
    def __init__(
        self,
        lineage: Lineage | None,
        prepared: Prepared,
        run_writer: RunWriter,
        supervisor: Supervisor,
    ) -> None:
        """Without a lineage it is the pipeline's first run, which has no verdict."""
        self._lineage = lineage
        self._prepared = prepared
        self._run_writer = run_writer
        self._writer = run_writer.writer
        self._supervisor = supervisor
        container = prepared.request.upgrade.applied_to(prepared.reference.container)
        self._parts = split(prepared.reference._replace(container=container))
        self._outcomes: dict[str, Outcome] = {}  # Of the stages that have run, by name.
        self._failure: IncompleteContainerError | None = None
        self._is_interrupted = False

    def run(self) -> StoredRun:
        for place, part in enumerate(self._parts):
            try:
                self._run_stage(part)
            except StoppedError:
                self._is_interrupted = True
            except IncompleteContainerError as error:
                self._failure, self._is_interrupted = error, True
            if not self._outcomes:
                raise self._failure or StoppedError
            if self._is_interrupted or self._has_failed(place):
                break
        run = self._run_writer.commit(self._outcome())
        if self._failure:
            raise self._failure
        return run

    def _has_failed(self, place: int) -> bool:
        """A stage may fail as it did in the parent, if the later stages ran there all the same."""
        part = self._parts[place]
        exit_code = self._outcomes[part.stage.name].run.exit_code
        went_on = all(later.stage.has_run for later in self._parts[place + 1 :])
        return exit_code != 0 and not (went_on and exit_code == part.run.exit_code)

    def _run_stage(self, part: Staged) -> None:
        prepared, run_writer = self._prepared_for(part), self._run_writer
        head = self._lineage.head if self._lineage else run_writer.head._replace(status="finished")
        lineage = StageLineage(part, head, self._lineage)
        with (
            closing(TracerClient(REPEATER, own_session=True)) as tracer,
            scratch_folder(run_writer.unit.store.layout, str(uuid.uuid4())) as scratch,
            closing(Recorder(run_writer, scratch, self._supervisor)) as recorder,
        ):
            outcome, failure = run_prepared(lineage, prepared, recorder, self._supervisor, tracer)
        self._outcomes[part.stage.name] = outcome
        self._is_interrupted = outcome.interrupted
        if failure:
            raise failure

    def _prepared_for(self, part: Staged) -> Prepared:
        """The request in that stage's own terms, with what its wires bring."""
        whole, (stage, reference) = self._prepared, part
        edits = self._edits(part)
        for wire in stage.wires:
            edits += self._carried(wire, part)
        variables, arguments = whole.modification.variables, whole.modification.arguments
        upgraded = tuple(map(stage.inner, filter(stage.holds, whole.request.upgrade.paths)))
        store_root = os.fsencode(self._run_writer.unit.store.layout.root)
        return whole._replace(
            request=whole.request._replace(warnings=(), upgrade=Upgrade(paths=upgraded)),
            reference=reference,
            launch=changed_launch(reference.container.launch, variables, arguments),
            modification=Modification(
                given=tuple(edit.path for edit in edits if edit.mode),
                removed=tuple(edit.path for edit in edits if not edit.mode),
                variables=variables,
                arguments=arguments,
            ),
            part=None,
            edits=edits,
            mounts=parse_mounts(as_paths(whole.options.mount), reference.container, store_root),
            stage=stage,
        )

    def _edits(self, part: Staged) -> list[Edit]:
        return edits_of(part.stage, self._prepared.edits, part is self._parts[0])

    def _carried(self, wire: Wire, part: Staged) -> Iterator[Edit]:
        """What the wire brings that differs from what the stage's container holds."""
        feeder, container = self._outcomes[wire.stage].run, part.run.container
        made = {
            wire.target + e.path[len(wire.source) :]: Blob(e.digest or "", e.size, e.stored)
            for e in feeder.results.written
            if e.is_file and is_within(e.path, wire.source)
        }
        if wire.source == STDOUT:
            printed = feeder.results.stdout
            made[wire.target] = Blob(printed, self._writer.reader().length_of(printed), True)
        if not made or any(blob.size and not blob.stored for blob in made.values()):
            shown = short_path(wire.source, feeder.container.launch.cwd)
            raise IncompleteContainerError(
                f"Stage {wire.stage} left no {shown} for stage {part.stage.name}.",
                f"See what {wire.stage} printed, or compose anew with another wire.",
            )
        files = [e for e in container.entries if e.is_file and is_within(e.path, wire.target)]
        held = {entry.path: entry.digest for entry in files if entry.stored}
        held[STDIN] = next((d.digest for d in container.launch.descriptors if not d.number), None)
        for path, blob in made.items():
            if held.get(path) != blob.digest:
                yield Edit(path, stat.S_IFREG, blob=blob)
        yield from (Edit(entry.path, 0) for entry in files if entry.path not in made)

    def _splice(self, slices: Sequence[Slice]) -> tuple[str, int]:
        blob = self._writer.put_stream(self._writer.reader().splice(slices))
        return blob.digest, blob.size

    def _after(self, part: Staged) -> Staged:
        """The stage as it ended. One that did not run keeps its container, with the changes."""
        if outcome := self._outcomes.get(part.stage.name):
            return Staged(part.stage._replace(has_run=True), outcome.run)
        change, container = self._prepared.modification, part.run.container
        launch = changed_launch(container.launch, change.variables, None)
        container = apply_edits(container._replace(launch=launch), self._edits(part), self._writer)
        idle = Recorded(container, Trace(), Results((), (), EMPTY, EMPTY), 0)
        return Staged(part.stage._replace(has_run=False), idle)

    def _outcome(self) -> Outcome:
        """That of the whole pipeline."""
        prepared, parts = self._prepared, [*map(self._after, self._parts)]
        variables = merged_variables(
            prepared.reference.container.launch.environment, prepared.modification.variables
        )
        run = join(parts, self._splice, variables)
        ran = [(stage, self._outcomes[stage.name]) for stage, _ in parts if stage.has_run]
        warnings = [f"In stage {stage.name}: {w}" for stage, own in ran for w in own.warnings]
        if self._failure and not any(own.interrupted for _, own in ran):
            warnings.append(self._failure.problem)  # It came between two stages.
        if idle := [stage.name for stage, _ in parts if not stage.has_run]:
            warnings.append(f"Stage {', '.join(idle)} did not run.")
        changes = [(stage.outer, own.modification) for stage, own in ran]
        change = prepared.modification._replace(
            borrowed=tuple(outer(p) for outer, own in changes for p in own.borrowed),
            mounted_changes=tuple(outer(p) for outer, own in changes for p in own.mounted_changes),
        )
        comparison = None
        if self._lineage and self._lineage.head.status == "finished" and not self._is_interrupted:
            by_stage = {stage.name: own.comparison for stage, own in ran if own.comparison}
            comparison = join_comparisons(self._parts, by_stage, run, change.alters)
        all_warnings = (*prepared.request.warnings, *warnings)
        return Outcome(run, self._is_interrupted, comparison, change, all_warnings)
