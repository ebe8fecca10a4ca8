"""One open store: the door to its catalogue, its bytes and its scratch space."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from scicase.errors import NotFoundError, StoreError, UsageError
from scicase.filestate import lstat_or_none
from scicase.record import Head, Results
from scicase.store.catalogue import Catalogue, RunRow, UnitRow, merged
from scicase.store.layout import open_layout
from scicase.store.reserve import reserve_released
from scicase.store.scratch import SPOOLS, abandoned_folders, is_live

if TYPE_CHECKING:
    from scicase.store.reader import Reader
    from scicase.store.writer import Writer


class Store:
    def __init__(self, home: str | os.PathLike[str] | None = None) -> None:
        self.layout = open_layout(home)
        self.catalogue = Catalogue(self.layout)

    @cached_property
    def reader(self) -> "Reader":
        from scicase.store.reader import Reader

        return Reader(self.layout, self.catalogue)

    @contextlib.contextmanager
    def writer(self) -> Iterator["Writer"]:
        from scicase.store.writer import Writer

        with contextlib.closing(Writer(self.layout, self.catalogue)) as writer:
            yield writer

    def unit(self, name: str) -> UnitRow | None:
        return next((unit for unit in self.catalogue.units() if unit.name == name), None)

    def create_unit(self, name: str, uuid: str) -> UnitRow:
        """Return the sciunit of that name, which is another's if they were quicker."""
        unit = UnitRow(name, uuid, {})

        def add_unless_taken() -> None:
            if self.unit(name) is None:
                self.catalogue.put_unit(unit)

        with self.writer() as writer:
            writer.commit({"fact": "unit", "unit": uuid, "name": name}, add_unless_taken)
        return self.unit(name) or unit

    def annotate(
        self,
        unit: UnitRow,
        number: int | None,
        changes: Mapping[str, str],
        writer: "Writer | None" = None,
    ) -> None:
        """An empty value removes its key. What `writer` holds becomes durable with the change."""

        def apply() -> None:
            units = [row for row in self.catalogue.units() if row.uuid == unit.uuid]
            runs = self.catalogue.runs(unit.uuid, number or 0)
            if not (units if number is None else runs):
                raise NotFoundError("That has been removed.", "There is nothing left to annotate.")
            if number is None:
                self.catalogue.put_unit(
                    units[0]._replace(annotations=merged(units[0].annotations, changes))
                )
            else:
                self.catalogue.set_run_annotations(
                    unit.uuid, number, merged(runs[0].annotations, changes)
                )

        with contextlib.nullcontext(writer) if writer else self.writer() as writer:
            fact = {
                "fact": "annotations",
                "unit": unit.uuid,
                "run": number,
                "changes": dict(changes),
            }
            writer.commit(fact, apply)

    def remove(self, unit: str, numbers: list[int] | None) -> None:
        """Some runs, or the whole sciunit. Their bytes stay until gc."""

        def apply() -> None:
            for number, head, _ in self.catalogue.runs(unit):
                if (
                    head.status == "running"
                    and is_live(self.layout, head.uuid)
                    and number in (numbers or [number])
                ):
                    raise UsageError(
                        f"e{number} is still running.", "Stop it, or wait until it has ended."
                    )
            self.catalogue.remove(unit, numbers)

        with reserve_released(self.layout), self.writer() as writer:
            writer.commit({"fact": "removal", "unit": unit, "runs": numbers}, apply)

    def runs(self, unit: str, number: int | None = None) -> list[RunRow]:
        """A run whose process is gone without finishing it was interrupted."""
        rows = self.catalogue.runs(unit, number)
        dead = {
            r.number
            for r in rows
            if r.head.status == "running" and not is_live(self.layout, r.head.uuid)
        }
        if not dead:
            return rows
        self.tidy()
        return [
            row._replace(head=_crashed(row.head))
            if row.number in dead and row.head.status == "running"
            else row
            for row in self.catalogue.runs(unit, number)
        ]

    def tidy(self) -> None:
        """Keep what crashed runs had printed, and clear their folders away."""
        with contextlib.suppress(OSError):
            for folder in abandoned_folders(self.layout):
                with contextlib.suppress(OSError, StoreError):  # A full disk needs the room more.
                    self._salvage(folder)

    def _salvage(self, folder: str) -> None:
        for unit in self.catalogue.units():
            for number, head, _ in self.catalogue.runs(unit.uuid):
                if head.uuid == os.path.basename(folder) and head.status == "running":
                    with self.writer() as writer:
                        printed = []
                        for name in SPOOLS:
                            with open(os.path.join(folder, name), "rb") as spool:
                                printed.append(writer.put_file(spool.fileno())[-1].digest)
                        results = writer.put_record(Results((), (), printed[0], printed[1]))
                        self.set_head(
                            writer,
                            unit.uuid,
                            number,
                            _crashed(head)._replace(results=results.digest),
                        )

    def set_head(self, writer: "Writer", unit: str, number: int, head: Head) -> None:
        """Make a run durable, with all that the writer holds."""
        fact = {"fact": "run", "unit": unit, "run": number, "head": head}
        writer.commit(fact, lambda: self.catalogue.set_head(unit, number, head))

    def bytes_on_disk(self) -> int:
        with self.layout.failures():
            names = (
                os.path.join(self.layout.packs, name) for name in os.listdir(self.layout.packs)
            )
            found = (lstat_or_none(os.fsencode(path)) for path in (self.layout.catalogue, *names))
            return sum(status.st_size for status in found if status)


def _crashed(head: Head) -> Head:
    warning = (
        "Scicase ended before it could store this run, so at most its command and what it "
        "printed are known."
    )
    return head._replace(status="interrupted", warnings=(warning,))
