"""Chosen runs as a file: a .sciunit, an image or a crate."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from typing import IO

from scicase.atomic_write import save_file
from scicase.control import Control, Meter, meter_for
from scicase.errors import NotFoundError, UsageError
from scicase.exchange.archive import archive_blocks
from scicase.exchange.bundle import Bundle
from scicase.exchange.model import Withheld
from scicase.store.stored_run import StoredRun, runs_of
from scicase.store.stored_unit import StoredUnit
from scicase.text import printable

FORMATS = ("sciunit", "oci", "ro-crate")


class Export:
    """Runs that are about to leave, and the secrets that may go with them."""

    def __init__(
        self, unit: StoredUnit, runs: Sequence[StoredRun] = (), allow: Sequence[bytes] = ()
    ) -> None:
        """Without `runs`, it takes all that have ended."""
        self.unit = unit
        self._is_chosen = bool(runs)
        by_number = {run.number: run for run in runs}
        self._runs = [by_number[number] for number in sorted(by_number)]
        if not runs:
            self._runs = [run for run in runs_of(unit) if run.head.status != "running"]
        self._allow = allow

    def review(self) -> Withheld:
        with self.bundle() as bundle:
            return withheld_by(bundle)

    def save(self, path: str, format: str, control: Control | None) -> Withheld:
        if format not in FORMATS:
            problem = f"There is no format '{printable(format)}'."
            raise UsageError(problem, f"Choose among {', '.join(FORMATS)}.")
        if format == "oci" and self._is_chosen and len(self._runs) > 1:
            raise UsageError("An image holds one run.", "Name just that one.")
        meter = meter_for(control)
        with self._bundle(self._runs[-1:] if format == "oci" else self._runs) as bundle:
            if format == "oci":
                from scicase.exchange.oci import Image

                image = Image(bundle)
                bundle.warnings += image.warnings
                save_file(path, image.blocks(self.unit.store.layout.writers, meter))
            elif format == "ro-crate":
                from scicase.exchange.crate import Crate

                Crate(bundle).save(path, meter)
            else:
                save_file(path, archive_blocks(bundle, meter))
            return withheld_by(bundle)

    def write(self, file: IO[bytes], meter: Meter) -> Withheld:
        """As a .sciunit, into a temporary file in the store."""
        with self.bundle() as bundle, self.unit.store.layout.failures():
            file.writelines(archive_blocks(bundle, meter))
            return withheld_by(bundle)

    def bundle(self) -> contextlib.AbstractContextManager[Bundle]:
        return self._bundle(self._runs)

    @contextlib.contextmanager
    def _bundle(self, runs: Sequence[StoredRun]) -> Iterator[Bundle]:
        if not runs:
            problem = f"Sciunit '{self.unit.name}' has no run yet."
            raise NotFoundError(problem, "Record one with: scicase exec -- COMMAND")
        with self.unit.store.writer() as writer:
            yield Bundle(writer, self.unit, runs, self._allow)


def withheld_by(bundle: Bundle) -> Withheld:
    return Withheld(
        variables=tuple(map(os.fsdecode, sorted(bundle.redactor.variables))),
        files=tuple(map(os.fsdecode, sorted(bundle.redactor.files))),
        warnings=tuple(bundle.warnings),
    )
