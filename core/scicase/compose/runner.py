"""Runs the stages of a pipeline in turn, each in its own root, and stores them as one run."""

import os
import stat
from collections.abc import Iterator, Sequence
from contextlib import closing

from scicase.compare.verdict import VERDICTS
from scicase.control import Supervisor
from scicase.errors import IncompleteContainerError, StoppedError
from scicase.filestate import is_within
from scicase.modify.command import changed_launch, merged_variables
from scicase.modify.edits import Edit, Upgrade, apply_edits
from scicase.provenance.stages import Staged, first_processes, join, split
from scicase.record import (
    EMPTY,
    PIPELINE,
    STDIN,
    STDOUT,
    Comparison,
    Difference,
    Modification,
    Recorded,
    Results,
    Slice,
    Stage,
    Trace,
    Wire,
)
from scicase.recording.recorder import Ending, Recorder
from scicase.recording.stage_recorder import Kept, recording_a_stage
from scicase.repeat.lineage import Lineage
from scicase.repeat.mounts import parse_mounts
from scicase.repeat.request import Prepared
from scicase.repeat.runner import RepeatOptions, run_prepared
from scicase.repeat.stage_selection import StageLineage, edits_of
from scicase.store.catalogue import RunRow
from scicase.store.store import Store
from scicase.store.writer import Blob
from scicase.text import short_path
from scicase.trace.client import TracerClient
from scicase.trace.process import REPEATER


class PipelineRun:
    def __init__(
        self,
        store: Store,
        lineage: Lineage | None,
        prepared: Prepared,
        options: RepeatOptions,
        recorder: Recorder,
        supervisor: Supervisor,
    ) -> None:
        """Without a history it is the pipeline's first run, which has no verdict."""
        self._store, self._lineage, self._prepared = store, lineage, prepared
        self._recorder, self._supervisor = recorder, supervisor
        alters = prepared.modification.alters
        self._options = options._replace(reuse=options.reuse and alters, is_part_of_a_change=alters)
        reference = prepared.reference
        self._parts = split(
            reference._replace(container=prepared.upgrade.applied_to(reference.container))
        )
        self._kept: dict[str, Kept] = {}
        self._failure: IncompleteContainerError | None = None
        self._is_interrupted = False

    def run(self) -> int:
        for place, part in enumerate(self._parts):
            try:
                self._run_stage(part)
            except StoppedError:
                self._is_interrupted = True
            except IncompleteContainerError as error:
                self._failure = _in_the_pipeline(error, part.stage)
            kept = self._kept.get(part.stage.name)
            self._is_interrupted |= bool(self._failure or (kept and kept.interrupted))
            if not self._kept:
                raise self._failure or StoppedError
            went_on = all(later.stage.has_run for later in self._parts[place + 1 :])
            has_failed = kept and kept.run.exit_code not in (0, went_on * part.run.exit_code)
            if self._is_interrupted or has_failed:
                break
        number = self._commit()
        if self._failure:
            raise self._failure
        return number

    def _run_stage(self, part: Staged) -> None:
        whole, (stage, reference) = self._prepared, part
        edits = [
            *self._edits(part),
            *(e for wire in stage.wires for e in self._carried(wire, part)),
        ]
        change = whole.modification
        root = os.fsencode(self._store.layout.root)
        mounts = parse_mounts(whole.mount_words, reference.container, root)
        prepared = whole._replace(
            reference=reference,
            part=None,
            launch=changed_launch(reference.container.launch, change.variables, change.arguments),
            edits=edits,
            modification=Modification(
                given=tuple(edit.path for edit in edits if edit.mode),
                removed=tuple(edit.path for edit in edits if not edit.mode),
                variables=change.variables,
                arguments=change.arguments,
            ),
            mounts=mounts,
            warnings=(),
            upgrade=Upgrade(
                paths=tuple(map(stage.inner, filter(stage.holds, whole.upgrade.paths)))
            ),
        )
        row = (
            self._lineage.row
            if self._lineage
            else RunRow(0, self._recorder.head._replace(status="finished"), {})
        )
        lineage = StageLineage(part, row, self._lineage)
        with (
            closing(TracerClient(REPEATER, own_session=True)) as tracer,
            recording_a_stage(self._recorder) as recorder,
        ):
            try:
                run_prepared(
                    self._store,
                    lineage,
                    prepared,
                    self._options,
                    recorder,
                    self._supervisor,
                    tracer,
                )
            finally:
                self._kept.update({stage.name: recorder.kept} if recorder.kept else {})

    def _edits(self, part: Staged) -> list[Edit]:
        return edits_of(part.stage, self._prepared.edits, part is self._parts[0])

    def _carried(self, wire: Wire, part: Staged) -> Iterator[Edit]:
        """What differs from that which the stage's container holds."""
        feeder, container = self._kept[wire.stage].run, part.run.container
        made = {
            wire.target + e.path[len(wire.source) :]: Blob(e.digest or "", e.size, e.stored)
            for e in feeder.results.written
            if e.is_file and is_within(e.path, wire.source)
        }
        if wire.source == STDOUT:
            printed = feeder.results.stdout
            made[wire.target] = Blob(
                printed, self._recorder.writer.reader().length_of(printed), True
            )
        if not made or any(blob.size and not blob.stored for blob in made.values()):
            shown = short_path(wire.source, feeder.container.launch.cwd)
            raise IncompleteContainerError(
                f"Stage {wire.stage} left no {shown} for stage {part.stage.name}.",
                f"See what {wire.stage} printed, or compose anew with another wire.",
            )
        held = {
            e.path: e for e in container.entries if e.is_file and is_within(e.path, wire.target)
        }
        piped = next((d.digest for d in container.launch.descriptors if not d.number), None)
        for path, blob in made.items():
            old = (
                piped
                if path == STDIN
                else held[path].stored and held[path].digest
                if path in held
                else None
            )
            if old != blob.digest:
                yield Edit(path, stat.S_IFREG, blob=blob)
        yield from (Edit(path, 0) for path in held.keys() - made.keys())

    def _splice(self, slices: Sequence[Slice]) -> tuple[str, int]:
        writer = self._recorder.writer
        return writer.put_stream(writer.reader().splice(slices))[:2]

    def _after(self, part: Staged) -> Staged:
        """One that did not run keeps its container, with the changes, for a later repeat."""
        if kept := self._kept.get(part.stage.name):
            return Staged(part.stage._replace(has_run=True), kept.run)
        change, container = self._prepared.modification, part.run.container
        container = container._replace(
            launch=changed_launch(container.launch, change.variables, None)
        )
        container = apply_edits(container, self._edits(part), self._recorder.writer)
        idle = Recorded(container, Trace(), Results((), (), EMPTY, EMPTY), 0)
        return Staged(part.stage._replace(has_run=False), idle)

    def _commit(self) -> int:
        prepared, parts = self._prepared, [*map(self._after, self._parts)]
        variables = merged_variables(
            prepared.reference.container.launch.environment, prepared.modification.variables
        )
        run = join(parts, self._splice, variables)
        stages = [
            (part.stage, kept) for part in self._parts if (kept := self._kept.get(part.stage.name))
        ]
        warnings = [f"In stage {stage.name}: {w}" for stage, kept in stages for w in kept.warnings]
        warnings += (
            [self._failure.problem] if self._failure and not stages[-1][1].interrupted else []
        )
        if idle := [part.stage.name for part in parts if not part.stage.has_run]:
            warnings.append(f"Stage {', '.join(idle)} did not run.")
        changes = [(stage.outer, kept.modification) for stage, kept in stages]
        change = prepared.modification._replace(
            borrowed=tuple(outer(p) for outer, own in changes for p in own.borrowed),
            mounted_changes=tuple(outer(p) for outer, own in changes for p in own.mounted_changes),
        )
        ending = Ending(
            run.container.launch, run.exit_code, self._is_interrupted, *run.results[2:4]
        )
        comparison = None if self._is_interrupted else self._compared(run, change.alters)
        modification = None if change == Modification() else change
        return self._recorder.commit(
            ending, *run[:3], comparison, (*prepared.warnings, *warnings), modification=modification
        )

    def _compared(self, run: Recorded, altered: bool) -> Comparison | None:
        if self._lineage is None or self._lineage.row.head.status != "finished":
            return None
        differences: dict[Difference, None] = {}
        left_out, shapes, divergence, is_sure = list[bytes](), set(), None, True
        for stage, reference in self._parts:
            kept = self._kept.get(stage.name)
            if kept is None or kept.comparison is None:
                files = (entry for entry in reference.results.written if entry.is_file)
                differences |= {
                    Difference("missing", stage.outer(entry.path)): None for entry in files
                }
                continue
            verdict, same_shape, found, aside, step = kept.comparison
            differences |= {d._replace(path=d.path and stage.outer(d.path)): None for d in found}
            left_out += map(stage.outer, aside)
            shapes.add(same_shape)
            is_sure &= verdict is not None
            if step and not divergence:
                first = first_processes(run.container)[stage.name]
                divergence = step._replace(
                    process=step.process + first, path=step.path and stage.outer(step.path)
                )
        verdict = VERDICTS[altered, not differences] if is_sure or differences else None
        same_shape = None if altered else False if False in shapes else shapes == {True} or None
        return Comparison(
            verdict,
            same_shape,
            tuple(differences),
            tuple(left_out),
            None if altered else divergence,
        )


def _in_the_pipeline(error: IncompleteContainerError, stage: Stage) -> IncompleteContainerError:
    """With its files named as the pipeline names them."""
    paths, remedy = [os.fsencode(path) for path in error.paths], error.remedy
    for path in paths:
        inner, outer = short_path(path, stage.launch.cwd), short_path(stage.outer(path), PIPELINE)
        remedy = remedy.replace(f"{inner}=", f"{outer}=").replace(f"{inner}'=", f"{outer}'=")
    outer_paths = tuple(os.fsdecode(path if path == STDIN else stage.outer(path)) for path in paths)
    return IncompleteContainerError(error.problem, remedy, outer_paths, error.has_digests)
