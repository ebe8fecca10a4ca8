"""The sciunits of one store. `home` defaults to $SCICASE_HOME, then to the XDG data folder."""

import os
from typing import TYPE_CHECKING

from scicase.api.run import Run
from scicase.api.sciunit import Sciunit
from scicase.arguments import Home
from scicase.control import Control
from scicase.operations.sciunits import create_unit, open_unit
from scicase.store.store import Store
from scicase.store.stored_run import every_run
from scicase.store.stored_unit import unit_named, units_in

if TYPE_CHECKING:
    from scicase.api.types import Use


def create(name: str, *, home: Home = None) -> Sciunit:
    """Make a sciunit. It becomes the open one only if none is open yet."""
    return Sciunit(create_unit(Store(home), name))


def open(
    name: str | os.PathLike[str] | None = None, *, home: Home = None, control: Control | None = None
) -> Sciunit:
    """The sciunit of that name. Without a name, the open one; with none open, `default`.

    A file, a web address, a DOI or a copy's token is brought into the store. Nothing in it runs.
    """
    return Sciunit(open_unit(Store(home), name, control))


def remove(name: str, *, home: Home = None) -> None:
    """Remove a sciunit with all its runs. `gc` then frees their space."""
    store = Store(home)
    store.remove(unit_named(store, name).uuid, None)


def units(*, home: Home = None) -> list[Sciunit]:
    """All sciunits, by name."""
    return [Sciunit(unit) for unit in units_in(Store(home))]


def uses(what: str | os.PathLike[str], versions: str = "", *, home: Home = None) -> list["Use"]:
    """Every run, in every sciunit, that used a package or a file. `versions` is like ">=1.2,<2"."""
    from scicase.api.types import Use
    from scicase.inventory.usage import Wanted

    wanted = Wanted(os.fspath(what), versions)
    return [
        Use(
            unit=run.unit.name,
            run=Run(run),
            name=package.name if package else None,
            version=package.version if package else None,
            manager=package.manager if package else None,
            files=tuple(map(os.fsdecode, paths)),
        )
        for run in every_run(Store(home))
        for package, paths in wanted.found_in(run.head, run.reader)
    ]
