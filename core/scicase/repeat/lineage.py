"""The run that is being repeated, and the earlier runs that its repeat draws on."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

from scicase.errors import IncompleteContainerError
from scicase.provenance.timeline import Timeline
from scicase.record import Head, Recorded, Trace
from scicase.store.stored_run import StoredRun, runs_of
from scicase.store.writer import Writer

if TYPE_CHECKING:
    from scicase.reuse.bars import Supplier
    from scicase.reuse.step_identity import StepIdentity

_MOST_OTHER_RUNS = 32  # Besides the ancestors. Each is read whenever a step cannot be reused.
# With one of these warnings, the record may not show what a step really had for input.
_DOUBTS = {
    "outsider",
    "typed-input",
    "closed-output",
    "descriptor",
    "opaque-process",
    "changed-view",
}

PartOf = Callable[[Recorded], Recorded]
"""Picks from a run what counts for this repeat: all of it, or one of its stages."""


class Ancestry(Protocol):
    """What the runner needs to know of earlier runs. A stage of a composed run has its own."""

    name: str
    head: Head

    @property
    def changed(self) -> set[bytes]:
        """What these runs made, changed or found absent, so that it must not be borrowed."""

    @property
    def origin(self) -> tuple[str, Head]:
        """The name and head of the earliest run that the container came from: mostly its audit."""

    def with_trace(self, run: Recorded) -> Recorded:
        """`run` is the parent or a part of it. It gets the trace, if that was left for later."""

    def reusable_runs(self, writer: Writer) -> Iterator["Supplier"]:
        """The runs whose steps may be reused, best first. The writer keeps gc from them."""


def _whole(run: Recorded) -> Recorded:
    return run


class Lineage:
    """The ancestry of a stored run. Raises if that run cannot be repeated."""

    def __init__(self, run: StoredRun, with_trace: bool = True, others_after: int = 0) -> None:
        """A trace is slow to decode, so without `with_trace` that is left for later if it can.

        Of the runs that are not its ancestors, only those numbered above `others_after` give steps.
        """
        self._others_after = others_after
        self._varied: set[StepIdentity] | None = None
        self.run = run
        self.name = run.name
        self.head = run.head
        _check_repeatable(run)
        container = run.container
        assert container is not None
        # Only the trace tells which of those files were read, and so must be supplied.
        has_digests = any(entry.digest and not entry.stored for entry in container.entries)
        self._is_trace_left = not (with_trace or has_digests or container.stages)
        if self._is_trace_left:
            run.fetch_trace()
            self.parent = Recorded(container, Trace(), run.results, run.head.exit_code or 0)
        else:
            self.parent = run.recorded()

    def with_trace(self, run: Recorded) -> Recorded:
        return run._replace(trace=self.run.trace) if self._is_trace_left else run

    @cached_property
    def timeline(self) -> Timeline:
        return self.timeline_of(self.parent)

    def timeline_of(self, run: Recorded) -> Timeline:
        return Timeline(run, self.run.reader.digest_of)

    @cached_property
    def _runs(self) -> dict[int | None, StoredRun]:
        return {run.number: run for run in runs_of(self.run.unit)}

    def _ancestors(self) -> list[StoredRun]:
        """The run itself, and each run from whose container the one before came."""
        runs = [self.run]
        while runs[-1].head.is_repeat and runs[-1].head.parent in self._runs:
            runs.append(self._runs[runs[-1].head.parent])
        return runs

    @property
    def origin(self) -> tuple[str, Head]:
        first = self._ancestors()[-1] if self.head.is_repeat else self.run
        return first.name, first.head

    def _recorded(self, run: StoredRun) -> Recorded:
        return self.parent if run is self.run else run.recorded()

    @property
    def has_only_failed(self) -> bool:
        """Whether the run and all its ancestors failed, so that none gives a step that did."""
        return all(run.head.exit_code != 0 for run in self._ancestors())

    def traces(self) -> list[Trace]:
        """Those of the run and its ancestors, or of their stages, each in its own paths."""
        return [trace for run in self._ancestors() for trace in own_traces(self._recorded(run))]

    def varied(self, writer: Writer | None = None) -> "set[StepIdentity]":
        """The steps that any repeat has shown to vary. A writer keeps gc from the runs read."""
        verdicts = ("non-repeatable", "unknown")
        differing = [run for run in self._runs.values() if run.head.verdict in verdicts]
        if not differing:
            return set()
        from scicase.repeat.witnesses import known_to_vary

        if self._varied is None:
            folders = {launch.cwd for launch in self.parent.container.launches}
            self._varied = known_to_vary(self._runs, differing, folders, self._suppliers(), writer)
        return self._varied

    def reusable_runs(self, writer: Writer, part_of: PartOf = _whole) -> Iterator["Supplier"]:
        from scicase.reuse.bars import Supplier

        for run in self._suppliers():
            if run is self.run and part_of is _whole:
                timeline = self.timeline
            elif run is self.run or run.hold(writer):
                timeline = self.timeline_of(part_of(self._recorded(run)))
            else:
                continue
            yield Supplier(timeline, run.head.exit_code != 0, self.varied(writer))

    def _suppliers(self) -> list[StoredRun]:
        """The run and its ancestors, then the newest others from the same folder."""
        ancestors = self._ancestors()
        numbers = {run.number for run in ancestors}
        others = [
            run
            for run in reversed(self._runs.values())
            if run.number not in numbers
            and run.number > self._others_after
            and run.head.cwd == self.head.cwd
            and run.head.kind != "exact"
            and _is_reusable(run)
        ]
        return [*filter(_is_reusable, ancestors), *others[:_MOST_OTHER_RUNS]]

    @cached_property
    def changed(self) -> set[bytes]:
        return self.changed_in(_whole)

    def changed_in(self, part_of: PartOf) -> set[bytes]:
        paths: set[bytes] = set()
        for run in self._ancestors():
            if run.modification:
                paths.update(run.modification.removed)
            trace = part_of(self._recorded(run)).trace
            paths.update(change.path for change in trace.changes)
            if run.head.kind in ("audit", "composed"):
                paths.update(trace.missed_paths())
        return paths


def own_traces(run: Recorded) -> list[Trace]:
    """The run's trace, or if it is composed, that of each stage in the stage's own paths."""
    if not run.container.stages:
        return [run.trace]
    from scicase.provenance.stages import split

    return [part.run.trace for part in split(run)]


def _check_repeatable(run: StoredRun) -> None:
    head, name = run.head, run.name
    if head.status == "running":
        raise IncompleteContainerError(f"{name} is still running.", "Repeat it when it has ended.")
    if not (head.container and head.trace and head.results) or head.exit_code is None:
        problem = f"{name} was cut short before it could be stored."
        raise IncompleteContainerError(problem, "Audit the experiment again.")
    if not head.packed:
        problem = f"{name} was audited with --no-pack, so it holds no files to repeat with."
        raise IncompleteContainerError(problem, "Audit the experiment again without --no-pack.")


def _is_reusable(run: StoredRun) -> bool:
    head = run.head
    return (
        head.status == "finished"
        and head.packed
        and not head.derived
        and head.kind != "imported"
        and _DOUBTS.isdisjoint(head.concerns)
    )
