"""A sciunit in a store, with what its annotations say of it."""

import os
from collections.abc import Mapping

from scicase.errors import NotFoundError, UsageError
from scicase.store.annotations import scoped
from scicase.store.catalogue import FOREIGN, OPEN_UNIT, UnitRow
from scicase.store.references import ALWAYS_RUN, marked_steps
from scicase.store.store import Store
from scicase.text import printable

_LONGEST_NAME = 100


class StoredUnit:
    """It goes by its UUID, since another sciunit may get its name once it has been removed."""

    def __init__(self, store: Store, row: UnitRow) -> None:
        self.store = store
        self.name = row.name
        self.uuid = row.uuid
        self._first_row = row

    def row(self) -> UnitRow:
        """As it is now; or, if it has been removed, as it was."""
        return self._listed() or self._first_row

    def _listed(self) -> UnitRow | None:
        return next((row for row in self.store.catalogue.units() if row.uuid == self.uuid), None)

    def annotate(self, changes: Mapping[str, str]) -> None:
        self.store.annotate(self._first_row, None, changes)

    @property
    def is_current(self) -> bool:
        listed = self._listed()
        return listed is not None and self.store.catalogue.setting(OPEN_UNIT) == listed.name

    def make_current(self) -> None:
        listed = self._listed()
        if listed is None:
            raise NotFoundError(f"Sciunit '{self.name}' has been removed.", "Open another.")
        self.store.catalogue.set_setting(OPEN_UNIT, listed.name)

    @property
    def is_trusted(self) -> bool:
        return FOREIGN not in self.row().annotations

    def trust(self) -> None:
        if not self.is_trusted:
            self.annotate({FOREIGN: ""})

    @property
    def always_run(self) -> list[bytes]:
        """The names of the steps that are never reused."""
        return marked_steps(self.row())

    def set_always_run(self, names: list[bytes], on: bool) -> None:
        self.annotate(scoped(ALWAYS_RUN, {name.hex(): "yes" if on else "" for name in names}))


def units_in(store: Store) -> list[StoredUnit]:
    return [StoredUnit(store, row) for row in store.catalogue.units()]


def unit_named(store: Store, name: str) -> StoredUnit:
    row = store.unit(name)
    if row is None:
        problem = f"There is no sciunit '{printable(name)}'."
        raise NotFoundError(problem, "`scicase units` lists them.")
    return StoredUnit(store, row)


def check_unit_name(name: str) -> None:
    is_plain = name.isprintable() and name == name.strip() and os.sep not in name
    if not (is_plain and 0 < len(name) <= _LONGEST_NAME):
        raise UsageError(
            f"'{printable(name[: _LONGEST_NAME + 1])}' cannot name a sciunit.",
            f"Use 1 to {_LONGEST_NAME} characters, with no slash and no space at either end.",
        )
