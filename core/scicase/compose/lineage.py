"""What the repeat of one stage draws on: the same stage of earlier runs, if there are any."""

from collections.abc import Iterator
from functools import cached_property

from scicase.provenance.stages import Staged, split
from scicase.record import Head, Recorded, Trace
from scicase.repeat.lineage import Lineage
from scicase.reuse.bars import Supplier
from scicase.store.writer import Writer


class StageLineage:
    def __init__(self, part: Staged, head: Head, whole: Lineage | None) -> None:
        """`whole` is None in the pipeline's first run."""
        self.name = f"Stage {part.stage.name}"
        self.head = head
        self._part = part
        self._whole = whole

    @property
    def origin(self) -> tuple[str, Head]:
        return self.name, self.head

    @cached_property
    def changed(self) -> set[bytes]:
        if self._whole:
            return self._whole.changed_in(self._own_stage)
        trace = self._part.run.trace
        return trace.missed_paths() | {change.path for change in trace.changes}

    def with_trace(self, run: Recorded) -> Recorded:
        return run  # A composed run's trace is always read at once.

    def reusable_runs(self, writer: Writer) -> Iterator[Supplier]:
        if self._whole:
            yield from self._whole.reusable_runs(writer, self._own_stage)

    def _own_stage(self, run: Recorded) -> Recorded:
        for part in split(run):
            if part.stage.name == self._part.stage.name:
                return part.run
        return self._part.run._replace(trace=Trace())
