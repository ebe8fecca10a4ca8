"""Two runs side by side: their tables, their verdict, their merged graph and their files."""

import math
import os
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from scicase.content.dispatch import contrast
from scicase.content.model import Content, Contrast, Tolerance
from scicase.diagram.model import NodeType, Picture, State
from scicase.errors import IncompleteContainerError, NotFoundError, UsageError
from scicase.history.diff_tables import Line, RowKind, Tables, Uncounted
from scicase.provenance.inputs import RunInputs, relative
from scicase.record import STDIN, Trace
from scicase.store.stored_run import StoredRun
from scicase.text import printable
from scicase.views.changes import Step
from scicase.views.files import RunFiles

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


def as_rows(lines: list[Line]) -> tuple[DiffRow, ...]:
    return tuple(DiffRow(**line._asdict()) for line in lines)


class RunDiff:
    """The runs may be of two stores, as on a hub."""

    def __init__(self, a: StoredRun, b: StoredRun) -> None:
        self._a, self._b = a, b
        self._recorded = a.recorded(), b.recorded()
        is_one_store = a.store.layout.root == b.store.layout.root
        self._is_one_unit = is_one_store and a.unit.uuid == b.unit.uuid
        self._reader = a.reader if self._is_one_unit else a.reader.beside(b.reader)
        self.tables = Tables(*self._recorded, self._reader)
        self.verdict, self.notes = self._judged()

    def _judged(self) -> tuple[str | None, tuple[str, ...]]:
        """The verdict, and the notes that explain it. A repeat's own verdict stands."""
        verdict: str | None = self.tables.verdict
        notes = [
            f"{run.name} recorded no steps, so none are compared."
            for run in (self._a, self._b)
            if not run.trace.processes
        ]
        for run, other in ((self._a, self._b), (self._b, self._a)):
            head = run.head
            is_child = self._is_one_unit and head.parent == other.number
            if head.status != "finished" or head.kind == "imported":
                why = "was interrupted" if head.status != "finished" else "came without its outputs"
                verdict = None
                notes.append(f"There is no verdict, because {run.name} {why}.")
            elif is_child and head.verdict not in (None, verdict):
                verdict = head.verdict
                scope = "only the steps that ran" if head.kind == "partial" else "what was asked"
                notes.append(f"The verdict is that of {run.name} itself, which counted {scope}.")
        return verdict, tuple(dict.fromkeys(notes))

    def nodes(self) -> tuple[DiffNode, ...]:
        return tuple(
            DiffNode(
                id=node.id,
                type=node.type,
                label=node.label,
                state=node.state,
                reason=node.reason,
                paths=tuple(map(os.fsdecode, node.paths)),
            )
            for node in self._graph.nodes
        )

    def picture(self) -> Picture:
        return self._graph.picture()

    def drawing(self, format: str) -> bytes:
        from scicase.diagram.export import drawing

        if format not in _DRAWINGS:
            problem = f"The merged graph cannot be written as '{printable(format)}'."
            raise UsageError(problem, f"End the file's name in .{', .'.join(_DRAWINGS)}.")
        return drawing(self.picture(), format)

    def first_difference(self) -> Step | None:
        twin = self._merger.first_parting()
        if twin is None:
            return None
        process, path = twin.stage.process, os.fsdecode(twin.path) if twin.path else None
        argv = tuple(map(os.fsdecode, process.argv))
        return Step(process=process.id, argv=argv, path=path, reason=twin.reason)

    def contrast(self, path: bytes, before: bool, tolerance: Tolerance) -> Contrast:
        """How one file differs inside."""
        if not all(math.isfinite(limit) and limit >= 0 for limit in tolerance):
            raise UsageError("A tolerance cannot be negative or endless.", "Give one like 0.001.")
        a, b = self._a.name, self._b.name
        for run in self._recorded:
            path = relative(path, run.container.launch.cwd)
        try:
            old, new = (_digest(run, path, before) for run in (self._a, self._b))
        except IncompleteContainerError as error:
            return Contrast("none", error.problem)
        if old is None and new is None:
            problem = f"Neither {a} nor {b} has a file {printable(path)}."
            raise NotFoundError(problem, f"`scicase diff {a} {b} --all` lists them.")
        if old is None or new is None:
            return Contrast("none", f"Only {a if old else b} has it.")
        if old == new:
            return Contrast("none", "They are the same, byte for byte.", 1.0)
        return contrast(self._content(path, old), self._content(path, new), tolerance)

    def _content(self, path: bytes, digest: str) -> Content:
        reader = self._reader
        return Content(os.fsdecode(path), reader.length_of(digest), reader.stream(digest))

    @cached_property
    def _merger(self) -> "Merger":
        from scicase.history.merging import Merger
        from scicase.history.pipeline import Pipeline

        has_steps = all(run.trace.processes for run in self._recorded)
        old, new = (Pipeline(r if has_steps else r._replace(trace=Trace())) for r in self._recorded)
        return Merger(old, new, (self._a.name, self._b.name), self._reader)

    @cached_property
    def _graph(self) -> "MergedGraph":
        from scicase.history.merged_graph import MergedGraph

        return MergedGraph(self._merger, (self._a.name, self._b.name))


def _digest(run: StoredRun, path: bytes, before: bool) -> str | None:
    """None if that run has no such file."""
    if path == STDIN:
        return RunInputs(run.recorded().container).stdin
    try:
        return RunFiles(run).digest_of(path, before) or None
    except NotFoundError:
        return None
