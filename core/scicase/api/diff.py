"""Two runs side by side."""

import math
import os
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from scicase.api.run import Run
from scicase.api.views import Step
from scicase.atomic_write import save_file
from scicase.content.dispatch import contrast
from scicase.content.model import Content, Contrast, Tolerance
from scicase.diagram.model import Edge, NodeType, Picture, State
from scicase.errors import IncompleteContainerError, NotFoundError, UsageError
from scicase.history.diff_tables import STDIN, Line, RowKind, Tables, Uncounted
from scicase.provenance.inputs import RunInputs, relative
from scicase.record import Recorded, Trace
from scicase.text import printable

if TYPE_CHECKING:
    from scicase.history.merged_graph import MergedGraph
    from scicase.history.merging import Merger

_DRAWINGS = ("dot", "svg", "pdf", "png")


@dataclass(frozen=True, kw_only=True)
class DiffRow:
    """`a` and `b` are what each run has, in words, or None."""

    name: str
    state: State
    a: str | None
    b: str | None
    detail: str
    kind: RowKind = "other"
    uncounted: Uncounted | None = None


@dataclass(frozen=True, kw_only=True)
class DiffNode:
    """A step, with why it is not the same; or files, with their paths."""

    id: str
    type: NodeType
    label: str
    state: State
    reason: str
    paths: tuple[str, ...]


class Diff:
    """Get one from `Sciunit.diff`. Paths inside a run's folder are relative to it."""

    def __init__(self, a: Run, b: Run) -> None:
        self.a, self.b = a, b
        self._runs = stored(a), stored(b)
        is_one_unit = (a._store.layout.root, a._unit.uuid) == (b._store.layout.root, b._unit.uuid)
        self._reader = a._store.reader if is_one_unit else a._store.reader.beside(b._store.reader)
        tables = Tables(*self._runs, self._reader)
        self.arguments = _rows(tables.arguments)
        self.variables = _rows(tables.variables)
        self.inputs = _rows(tables.inputs)
        self.software = _rows(tables.software)
        self.outputs = _rows(tables.outputs)
        self.verdict: str | None = tables.verdict
        notes = [
            f"{run.id} recorded no steps, so none are compared."
            for run, recorded in zip((a, b), self._runs, strict=True)
            if not recorded.trace.processes
        ]
        for run, other in ((a, b), (b, a)):
            if run.status != "finished" or run.kind == "imported":
                why = "was interrupted" if run.status != "finished" else "came without its outputs"
                self.verdict = None
                notes.append(f"There is no verdict, because {run.id} {why}.")
            elif is_one_unit and run.parent == other.id and run.verdict not in (None, self.verdict):
                self.verdict = run.verdict
                scope = "only the steps that ran" if run.kind == "partial" else "what was asked"
                notes.append(f"The verdict is that of {run.id} itself, which counted {scope}.")
        self.notes: tuple[str, ...] = tuple(dict.fromkeys(notes))

    def __repr__(self) -> str:
        return f"<Diff {self.a.id} {self.b.id}: {self.verdict}>"

    @cached_property
    def nodes(self) -> tuple[DiffNode, ...]:
        return tuple(
            DiffNode(
                id=id,
                type=type,
                label=label,
                state=state,
                reason=reason,
                paths=tuple(map(os.fsdecode, paths)),
            )
            for id, type, label, state, reason, paths in self._graph.nodes
        )

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        from scicase.diagram.documents import edges_of

        return edges_of(self._picture())

    @cached_property
    def first_difference(self) -> Step | None:
        """Its `process` is that of B, unless only A has the step."""
        if (twin := self._merger.first_parting()) is None:
            return None
        process, path = twin.stage.process, twin.path and os.fsdecode(twin.path)
        argv = tuple(map(os.fsdecode, process.argv))
        return Step(process=process.id, argv=argv, path=path or None, reason=twin.reason)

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
        if not all(math.isfinite(limit) and limit >= 0 for limit in (tolerance, absolute)):
            raise UsageError("A tolerance cannot be negative or endless.", "Give one like 0.001.")
        name = os.fsencode(path)
        for run in self._runs:
            name = relative(name, run.container.launch.cwd)
        try:
            digests = [self._digest(n, name, before) for n in range(2)]
        except IncompleteContainerError as error:
            return Contrast("none", error.problem)
        if not any(digests):
            problem = f"Neither {self.a.id} nor {self.b.id} has a file {printable(name)}."
            raise NotFoundError(
                problem, f"`scicase diff {self.a.id} {self.b.id} --all` lists them."
            )
        if not all(digests):
            return Contrast("none", f"Only {(self.a if digests[0] else self.b).id} has it.")
        if digests[0] == digests[1]:
            return Contrast("none", "They are the same, byte for byte.", 1.0)
        reader = self._reader
        old, new = (
            Content(os.fsdecode(name), reader.length_of(d), reader.stream(d)) for d in digests
        )
        return contrast(old, new, Tolerance(tolerance, absolute))

    def export(self, format: str) -> bytes:
        """The merged graph, as dot, svg, pdf or png."""
        from scicase.diagram.export import drawing

        if format not in _DRAWINGS:
            problem = f"The merged graph cannot be written as '{printable(format)}'."
            raise UsageError(problem, f"End the file's name in .{', .'.join(_DRAWINGS)}.")
        return drawing(self._picture(), format)

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Without a format, the file's extension tells it."""
        save_file(path, [self.export(format or os.path.splitext(path)[1][1:].lower())])

    def _digest(self, side: int, name: bytes, before: bool) -> str:
        """Empty if that run has no such file."""
        run = (self.a, self.b)[side]
        if os.fsdecode(name) == STDIN:
            return RunInputs(self._runs[side].container).stdin or ""
        try:
            return run._digest_of(run._absolute(name), before, None)
        except NotFoundError:
            return ""

    def _picture(self) -> Picture:
        return self._graph.picture()

    @cached_property
    def _merger(self) -> "Merger":
        from scicase.history.merging import Merger
        from scicase.history.pipeline import Pipeline

        has_steps = all(run.trace.processes for run in self._runs)
        old, new = (Pipeline(r if has_steps else r._replace(trace=Trace())) for r in self._runs)
        return Merger(old, new, (self.a.id, self.b.id), self._reader)

    @cached_property
    def _graph(self) -> "MergedGraph":
        from scicase.history.merged_graph import MergedGraph

        return MergedGraph(self._merger, (self.a.id, self.b.id))


def stored(run: Run) -> Recorded:
    recorded = run._recorded() if run._container else None
    if recorded is None:
        why = (
            "is still running" if run.status == "running" else "was cut short before it was stored"
        )
        raise IncompleteContainerError(f"{run.id} {why}.", "Choose a run that has been stored.")
    return recorded


def _rows(lines: list[Line]) -> tuple[DiffRow, ...]:
    return tuple(DiffRow(**line._asdict()) for line in lines)
