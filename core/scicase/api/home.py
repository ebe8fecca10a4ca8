"""The sciunits of one store. `home` defaults to $SCICASE_HOME, then to the XDG data folder."""

import os
import re

from scicase.api.sciunit import Sciunit
from scicase.control import Control
from scicase.errors import NotFoundError, UsageError
from scicase.store.catalogue import OPEN_UNIT
from scicase.store.store import Store
from scicase.text import printable, some

Home = str | os.PathLike[str] | None

_DEFAULT = "default"
_MAX_NAME = 100
_ELSEWHERE = re.compile(
    r"\s*(https?://|doi:|(dx\.)?doi\.org/|10\.\d{4,9}/|copy-[0-9a-f]{40})", re.I
)


def create(name: str, *, home: Home = None) -> Sciunit:
    """Make a sciunit. It becomes the open one only if none is open yet."""
    if (
        not (0 < len(name) <= _MAX_NAME and name.isprintable() and name == name.strip())
        or "/" in name
    ):
        raise UsageError(
            f"'{printable(name[: _MAX_NAME + 1])}' cannot name a sciunit.",
            f"Use 1 to {_MAX_NAME} characters, with no slash and no space at either end.",
        )
    store = Store(home)
    unit, is_new = _make(store, name)
    if not is_new:
        raise UsageError(
            f"There is a sciunit '{name}' already.", "Open it, or choose another name."
        )
    return unit


def open(
    name: str | os.PathLike[str] | None = None, *, home: Home = None, control: Control | None = None
) -> Sciunit:
    """The sciunit of that name. Without a name, the open one; with none open, `default`.

    A file, a web address, a DOI or a copy's token is brought into the store. Nothing in it runs.
    """
    store = Store(home)
    if name is not None and not isinstance(name, str):
        name = os.path.join(".", name)
    wanted = name if name is not None else store.catalogue.setting(OPEN_UNIT) or _DEFAULT
    if row := store.unit(wanted):
        return Sciunit(store, row)
    if name is None or name == _DEFAULT:
        return _make(store, wanted)[0]
    if os.path.lexists(name) or _ELSEWHERE.match(name):
        from scicase.api.arriving import arrive

        return Sciunit(store, arrive(store, name, control))
    if re.match(r"[\w.:-]+/(projects|records)/", name) and not os.path.exists(name.split("/")[0]):
        remedy = "If it is a page of a hub, put https:// or http:// before it."
        raise NotFoundError(f"There is no file {printable(name)}.", remedy)
    if "/" in name or name.endswith((".sciunit", ".rpz", ".zip")):
        raise NotFoundError(f"There is no file {printable(name)}.", "Check the path.")
    if name.startswith("copy-") and "@" in name:
        raise NotFoundError("That token of a copy is cut short or garbled.", "Copy it again.")
    names = [f"'{unit.name}'" for unit in store.catalogue.units()]
    known = f"Choose among {some(names, 8)}, or make" if names else "Make"
    raise NotFoundError(
        f"There is no sciunit '{printable(name)}'.", f"{known} it with `scicase create`."
    )


def remove(name: str, *, home: Home = None) -> None:
    """Remove a sciunit with all its runs. `gc` then frees their space."""
    store = Store(home)
    row = store.unit(name)
    if row is None:
        raise NotFoundError(
            f"There is no sciunit '{printable(name)}'.", "`scicase units` lists them."
        )
    store.remove(row.uuid, None)


def units(*, home: Home = None) -> list[Sciunit]:
    store = Store(home)
    return [Sciunit(store, row) for row in store.catalogue.units()]


def _make(store: Store, name: str) -> tuple[Sciunit, bool]:
    import uuid

    identity = str(uuid.uuid4())
    unit = Sciunit(store, store.unit(name) or store.create_unit(name, identity))
    if store.catalogue.setting(OPEN_UNIT) is None:
        unit.make_current()
    return unit, unit.uuid == identity
