"""A run in a store. All of the library takes runs in this form; `scicase.Run` wraps one."""

import copy
import re
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from scicase.errors import IncompleteContainerError, NotFoundError, UsageError
from scicase.record import PIPELINE, Comparison, Container, Modification, Recorded, Results, Trace
from scicase.store.annotations import tags_in
from scicase.store.catalogue import RunRow
from scicase.store.references import roots_of
from scicase.store.store import Store
from scicase.store.stored_unit import StoredUnit, units_in
from scicase.text import printable, some

if TYPE_CHECKING:
    from scicase.store.reader import Reader
    from scicase.store.writer import Writer

Record = TypeVar("Record")

_NO_RESULTS = Results((), (), "", "")


class StoredRun:
    """Its head comes from the catalogue. Each record is read when first used, and then kept."""

    def __init__(self, unit: StoredUnit, row: RunRow, reader: "Reader | None" = None) -> None:
        """`reader` is for records that are not committed, and that only a writer can see."""
        self.unit = unit
        self.store = unit.store
        self.row = row
        self.head = row.head
        self.number = row.number
        self.name = f"e{row.number}"
        self._reader = reader
        self._trace_bytes: bytes | None = None

    @property
    def reader(self) -> "Reader":
        return self._reader or self.store.reader

    @property
    def parent_name(self) -> str | None:
        return None if self.head.parent is None else f"e{self.head.parent}"

    @cached_property
    def container(self) -> Container | None:
        """None while the run is going on, and for one that was cut short."""
        return self._record(Container, self.head.container)

    @cached_property
    def trace(self) -> Trace:
        data, self._trace_bytes = self._trace_bytes, None
        if data is not None:
            return self.reader.decode(Trace, data)
        return self._record(Trace, self.head.trace) or Trace()

    @cached_property
    def results(self) -> Results:
        return self._record(Results, self.head.results) or _NO_RESULTS

    @cached_property
    def comparison(self) -> Comparison | None:
        return self._record(Comparison, self.head.comparison)

    @cached_property
    def modification(self) -> Modification | None:
        return self._record(Modification, self.head.modification)

    @property
    def credits(self) -> tuple[str, ...]:
        """The authors of its stages, if it is composed."""
        container = self.container if self.head.cwd == PIPELINE else None  # Else it is not read.
        stages = container.stages if container else ()
        return tuple(dict.fromkeys(name for stage in stages for name in stage.origin.authors))

    def _record(self, kind: type[Record], digest: str | None) -> Record | None:
        return None if digest is None else self.reader.record(kind, digest)

    def fetch_trace(self) -> None:
        """Read the trace's bytes, so that damage shows now, and leave the slow decoding."""
        if self.head.trace:
            self._trace_bytes = self.reader.read(self.head.trace)

    def recorded(self) -> Recorded:
        """Its container, trace and results. Raises if it has not been stored whole."""
        if self.container is None:
            is_running = self.head.status == "running"
            why = "is still running" if is_running else "was cut short before it was stored"
            raise IncompleteContainerError(
                f"{self.name} {why}.", "Choose a run that has been stored."
            )
        return Recorded(self.container, self.trace, self.results, self.head.exit_code or 0)

    def unloaded(self) -> "StoredRun":
        """A copy for one look at many runs, so that their records do not stay in memory."""
        return StoredRun(self.unit, self.row, self._reader)

    def with_container(self, container: Container) -> "StoredRun":
        """A copy, in memory only, that has another container."""
        other = copy.copy(self)
        other.container = container
        return other

    def hold(self, writer: "Writer") -> bool:
        """Keep gc from its bytes for as long as the writer lives. False if it is gone already."""
        catalogue = self.store.catalogue
        for row in catalogue.runs(self.unit.uuid, self.number):
            writer.pin(roots_of(row.head))
        return bool(catalogue.runs(self.unit.uuid, self.number))

    def annotate(self, changes: Mapping[str, str]) -> None:
        self.store.annotate(self.unit.row(), self.number, changes)
        if now := run_numbered(self.unit, self.number):
            self.row = self.row._replace(annotations=now.row.annotations)


def runs_of(unit: StoredUnit) -> list[StoredRun]:
    """Oldest first."""
    return [StoredRun(unit, row) for row in unit.store.runs(unit.uuid)]


def every_run(store: Store) -> list[StoredRun]:
    """Of all sciunits."""
    return [run for unit in units_in(store) for run in runs_of(unit)]


def run_numbered(unit: StoredUnit, number: int) -> StoredRun | None:
    rows = unit.store.runs(unit.uuid, number)
    return StoredRun(unit, rows[0]) if rows else None


def find_run(unit: StoredUnit, name: str | None) -> StoredRun:
    """The run with that id, UUID or tag. Without a name, the latest."""
    number = re.fullmatch(r"e?([0-9]{1,18})", (name or "").strip(), re.IGNORECASE)
    if number and (found := run_numbered(unit, int(number[1]))):
        return found
    runs = runs_of(unit)
    for run in reversed(runs):
        if name is None or name == run.head.uuid:
            return run
    if name and (tagged := _tagged(runs, name)):
        return tagged
    problem = f"Sciunit '{unit.name}' has no run {printable(name) if name else 'yet'}."
    if not runs:
        raise NotFoundError(problem, "Record one with: scicase exec -- COMMAND")
    raise NotFoundError(problem, f"Its latest is {runs[-1].name}; `scicase list` shows all.")


def own_run(unit: StoredUnit, run: StoredRun | str) -> StoredRun:
    """That run of this sciunit, as it is now. One of another sciunit is refused."""
    if isinstance(run, str):
        return find_run(unit, run)
    found = find_run(unit, run.name)
    if found.head.uuid != run.head.uuid:
        problem = f"That {run.name} is not a run of sciunit '{unit.name}'."
        raise UsageError(problem, "Use it through its own sciunit.")
    return found


def _tagged(runs: list[StoredRun], tag: str) -> StoredRun | None:
    wanted = tag.strip().casefold()
    found = [run for run in runs if wanted in tags_in(run.row.annotations.get("tags", ""))]
    if len(found) > 1:
        names = some([run.name for run in found], 5)
        raise UsageError(f"{names} have the tag '{printable(tag)}'.", "Name one by its id.")
    return found[0] if found else None
