"""Chosen runs as a file."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from typing import IO

from scicase.api.views import Withheld
from scicase.atomic_write import save_file
from scicase.control import Control, Meter, meter_for
from scicase.errors import NotFoundError, UsageError
from scicase.exchange.archive import archive_blocks
from scicase.exchange.bundle import Bundle
from scicase.store.catalogue import RunRow, UnitRow
from scicase.store.store import Store
from scicase.text import printable

FORMATS = ("sciunit", "oci", "ro-crate")


class Sharing:
    def __init__(
        self, store: Store, unit: UnitRow, rows: Sequence[RunRow] = (), allow: Sequence[bytes] = ()
    ) -> None:
        """Without `rows`, all runs that have ended."""
        self._store = store
        self._unit = unit
        self._is_chosen = bool(rows)
        self._rows = rows or [row for row in store.runs(unit.uuid) if row.head.status != "running"]
        self._allow = allow

    def review(self) -> Withheld:
        with self.bundle() as bundle:
            return withheld_by(bundle)

    def export(self, path: str, format: str, control: Control | None) -> Withheld:
        if format not in FORMATS:
            raise UsageError(
                f"There is no format '{printable(format)}'.", f"Choose among {', '.join(FORMATS)}."
            )
        if format == "oci" and self._is_chosen and len(self._rows) > 1:
            raise UsageError("An image holds one run.", "Name just that one.")
        meter = meter_for(control)
        with (
            self._bundle(self._rows[-1:] if format == "oci" else self._rows) as bundle,
        ):
            if format == "oci":
                from scicase.exchange.oci import Image

                image = Image(bundle)
                bundle.warnings += image.warnings
                save_file(path, image.blocks(self._store.layout.writers, meter))
            elif format == "ro-crate":
                from scicase.exchange.crate import Crate

                Crate(bundle).save(path, meter)
            else:
                save_file(path, archive_blocks(bundle, meter))
            return withheld_by(bundle)

    def write(self, file: IO[bytes], meter: Meter) -> Withheld:
        with self.bundle() as bundle, self._store.layout.failures():
            file.writelines(archive_blocks(bundle, meter))
            return withheld_by(bundle)

    def bundle(self) -> contextlib.AbstractContextManager[Bundle]:
        return self._bundle(self._rows)

    @contextlib.contextmanager
    def _bundle(self, rows: Sequence[RunRow]) -> Iterator[Bundle]:
        if not rows:
            raise NotFoundError(
                f"Sciunit '{self._unit.name}' has no run yet.",
                "Record one with: scicase exec -- COMMAND",
            )
        with self._store.writer() as writer:
            yield Bundle(self._store, writer, self._unit, rows, self._allow)


def withheld_by(bundle: Bundle) -> Withheld:
    found = bundle.redactor
    return Withheld(
        variables=tuple(map(os.fsdecode, sorted(found.variables))),
        files=tuple(map(os.fsdecode, sorted(found.files))),
        warnings=tuple(bundle.warnings),
    )
