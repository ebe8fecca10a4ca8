"""Two runs side by side."""

import os
from functools import cached_property

from scicase.api.run import Run, stored_run
from scicase.atomic_write import save_file
from scicase.content.model import Contrast, Tolerance
from scicase.diagram.model import Edge
from scicase.history.diff import DiffNode, RunDiff, as_rows
from scicase.views.changes import Step


class Diff:
    """Get one from `Sciunit.diff`. Paths inside a run's folder are relative to it."""

    def __init__(self, a: Run, b: Run) -> None:
        self.a, self.b = a, b
        self._diff = diff = RunDiff(stored_run(a), stored_run(b))
        self.arguments = as_rows(diff.tables.arguments)
        self.variables = as_rows(diff.tables.variables)
        self.inputs = as_rows(diff.tables.inputs)
        self.software = as_rows(diff.tables.software)
        self.outputs = as_rows(diff.tables.outputs)
        self.verdict: str | None = diff.verdict
        self.notes: tuple[str, ...] = diff.notes

    def __repr__(self) -> str:
        return f"<Diff {self.a.id} {self.b.id}: {self.verdict}>"

    @cached_property
    def nodes(self) -> tuple[DiffNode, ...]:
        return self._diff.nodes()

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        from scicase.diagram.documents import edges_of

        return edges_of(self._diff.picture())

    @cached_property
    def first_difference(self) -> Step | None:
        """Its `process` is that of B, unless only A has the step."""
        return self._diff.first_difference()

    def contrast(
        self,
        path: str | os.PathLike[str],
        *,
        before: bool = False,
        tolerance: float = 0,
        absolute: float = 0,
    ) -> Contrast:
        """How a file differs inside, as the runs left it; with `before`, as they found it.

        Numbers in tables are equal within the relative `tolerance`, or the `absolute` one.
        """
        return self._diff.contrast(os.fsencode(path), before, Tolerance(tolerance, absolute))

    def export(self, format: str) -> bytes:
        """The merged graph, as dot, svg, pdf or png."""
        return self._diff.drawing(format)

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Without a format, the file's extension tells it."""
        save_file(path, [self.export(format or os.path.splitext(path)[1][1:].lower())])


def run_diff(diff: Diff) -> RunDiff:
    """What a Diff wraps. It is a function, and no method, to keep it out of the public API."""
    return diff._diff  # noqa: SLF001
