"""The earlier runs of a sciunit, as a repeat draws on them."""

from collections.abc import Iterator
from functools import cached_property

from scicase.errors import IncompleteContainerError
from scicase.provenance.timeline import Timeline
from scicase.record import Container, Modification, Recorded, Results, Trace
from scicase.recording.recorder import hold_run
from scicase.store import codec
from scicase.store.catalogue import RunRow
from scicase.store.store import Store
from scicase.store.writer import Writer

_MOST_SUPPLIERS = 32  # Besides the ancestors. Each is read whenever a step cannot be reused.
# With one of these, the record may not show what a step really had for input.
_DOUBTS = {
    "outsider",
    "typed-input",
    "closed-output",
    "descriptor",
    "opaque-process",
    "changed-view",
}


class Lineage:
    _undecoded: bytes | None = None

    def __init__(self, store: Store, unit: str, row: RunRow, with_trace: bool = True) -> None:
        """A trace is slow to decode, and an exact repeat needs its parent's only at the end."""
        self._store = store
        self._unit = unit
        self.row = row
        self.name = f"e{row.number}"
        self.parent = self._load(row, with_trace)
        if row.head.trace and not with_trace and self.parent.trace == Trace():
            self._undecoded = store.reader.read(row.head.trace)  # Damage shows before the run.

    def with_trace(self, run: Recorded) -> Recorded:
        """`run` comes from `parent`, and gets the trace if that was left out."""
        return run if self._undecoded is None else run._replace(trace=self._late_trace)

    @cached_property
    def _late_trace(self) -> Trace:
        return codec.decode(Trace, self._undecoded or b"")

    @cached_property
    def _rows(self) -> dict[int, RunRow]:
        return {row.number: row for row in self._store.runs(self._unit)}

    def _lineage(self) -> list[RunRow]:
        rows = [self.row]
        while rows[-1].head.is_repeat and rows[-1].head.parent in self._rows:
            rows.append(self._rows[rows[-1].head.parent or 0])
        return rows

    @cached_property
    def timeline(self) -> Timeline:
        return self.timeline_of(self.parent)

    def timeline_of(self, run: Recorded) -> Timeline:
        return Timeline(run, self._store.reader.digest_of)

    def suppliers(self, writer: Writer) -> Iterator[Timeline]:
        """The parent and its ancestors, then the newest others from the same folder."""
        lineage = self._lineage()
        others = [
            row
            for row in reversed(self._rows.values())
            if row not in lineage
            and row.head.cwd == self.row.head.cwd
            and row.head.kind != "exact"
            and _can_supply(row)
        ]
        for row in [*filter(_can_supply, lineage), *others[:_MOST_SUPPLIERS]]:
            if row is not self.row and not hold_run(self._store, writer, self._unit, row.number):
                continue
            yield self.timeline if row is self.row else self.timeline_of(self._load(row))

    @cached_property
    def changed(self) -> set[bytes]:
        """What these runs made, changed or found absent. This machine cannot tell how that
        began."""
        paths: set[bytes] = set()
        for row in self._lineage():
            if row.head.modification:
                paths.update(self._store.reader.record(Modification, row.head.modification).removed)
            run = self.parent if row is self.row else self._load(row)
            trace = run.trace
            paths.update(change.path for change in trace.changes)
            for process in trace.processes if row.head.kind in ("audit", "composed") else ():
                paths.update(trace.paths[index] for index in process.missed)
        return paths

    def _load(self, row: RunRow, with_trace: bool = True) -> Recorded:
        head, name = row.head, f"e{row.number}"
        if head.status == "running":
            raise IncompleteContainerError(
                f"{name} is still running.", "Repeat it when it has ended."
            )
        if not (head.container and head.trace and head.results) or head.exit_code is None:
            problem = f"{name} was cut short before it could be stored."
            raise IncompleteContainerError(problem, "Audit the experiment again.")
        if not head.packed:
            problem = f"{name} was audited with --no-pack, so it holds no files to repeat with."
            raise IncompleteContainerError(problem, "Audit the experiment again without --no-pack.")
        read = self._store.reader.record
        container = read(Container, head.container)
        # Only the trace tells which of those were read, and so must be supplied.
        has_digests = any(entry.digest and not entry.stored for entry in container.entries)
        is_needed = with_trace or has_digests or container.stages
        trace = read(Trace, head.trace) if is_needed else Trace()
        return Recorded(container, trace, read(Results, head.results), head.exit_code)


def _can_supply(row: RunRow) -> bool:
    head = row.head
    return (
        head.status == "finished"
        and head.packed
        and not head.derived
        and head.kind != "imported"
        and _DOUBTS.isdisjoint(head.concerns)
    )
