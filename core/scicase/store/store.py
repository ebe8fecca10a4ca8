"""One open store: the door to its catalogue, its bytes and its scratch space."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from scicase.store.catalogue import Catalogue, RunRow, UnitRow
from scicase.store.layout import Layout, default_home
from scicase.store.scratch import is_live

if TYPE_CHECKING:
    from scicase.store.reader import Reader
    from scicase.store.writer import Writer


class Store:
    def __init__(self, home: str | os.PathLike[str] | None = None) -> None:
        self.layout = Layout(default_home() if home is None else os.fspath(home))
        self.layout.prepare()
        self.catalogue = Catalogue(self.layout)

    @cached_property
    def reader(self) -> "Reader":
        from scicase.store.reader import Reader

        return Reader(self.layout, self.catalogue.locate)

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

        def merged(present: Mapping[str, str]) -> dict[str, str]:
            return {key: value for key, value in {**present, **changes}.items() if value}

        def apply() -> None:
            if number is None:
                present = (self.unit(unit.name) or unit).annotations
                self.catalogue.put_unit(unit._replace(annotations=merged(present)))
            else:
                present = self.catalogue.runs(unit.uuid, number)[0].annotations
                self.catalogue.set_run_annotations(unit.uuid, number, merged(present))

        with contextlib.nullcontext(writer) if writer else self.writer() as writer:
            fact = {
                "fact": "annotations",
                "unit": unit.uuid,
                "run": number,
                "changes": dict(changes),
            }
            writer.commit(fact, apply)

    def runs(self, unit: str, number: int | None = None) -> list[RunRow]:
        return [self._checked(unit, row) for row in self.catalogue.runs(unit, number)]

    def _checked(self, unit: str, row: RunRow) -> RunRow:
        """A run whose process is gone without finishing it was interrupted."""
        if row.head.status != "running" or is_live(self.layout, row.head.uuid):
            return row
        row = self.catalogue.runs(unit, row.number)[0]  # It may have finished just now.
        if row.head.status != "running":
            return row
        warning = "Scicase ended before it could store this run, so only its command is known."
        return row._replace(head=row.head._replace(status="interrupted", warnings=(warning,)))

    def bytes_on_disk(self) -> int:
        with self.layout.failures(), os.scandir(self.layout.packs) as entries:
            return os.path.getsize(self.layout.catalogue) + sum(e.stat().st_size for e in entries)
