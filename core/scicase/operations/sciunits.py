"""Makes a sciunit, or finds the one that a name, a file or an address stands for."""

import os
import re

from scicase.control import Control
from scicase.errors import NotFoundError, UsageError
from scicase.store.catalogue import OPEN_UNIT
from scicase.store.store import Store
from scicase.store.stored_unit import StoredUnit, check_unit_name
from scicase.text import printable, some

_DEFAULT = "default"
_ELSEWHERE = re.compile(
    r"\s*(https?://|doi:|(dx\.)?doi\.org/|10\.\d{4,9}/|copy-[0-9a-f]{40})", re.I
)


def create_unit(store: Store, name: str) -> StoredUnit:
    check_unit_name(name)
    unit, is_new = _make(store, name)
    if not is_new:
        problem = f"There is a sciunit '{name}' already."
        raise UsageError(problem, "Open it, or choose another name.")
    return unit


def open_unit(
    store: Store, name: str | os.PathLike[str] | None, control: Control | None
) -> StoredUnit:
    if name is not None and not isinstance(name, str):
        name = os.path.join(".", name)  # So that a path is never taken for a sciunit's name.
    wanted = name if name is not None else store.catalogue.setting(OPEN_UNIT) or _DEFAULT
    if row := store.unit(wanted):
        return StoredUnit(store, row)
    if name is None or name == _DEFAULT:
        unit, _ = _make(store, wanted)
        return unit
    if os.path.lexists(name) or _ELSEWHERE.match(name):
        from scicase.exchange.open_source import import_from

        return StoredUnit(store, import_from(store, name, control))
    raise _not_found(store, name)


def _not_found(store: Store, name: str) -> NotFoundError:
    """The remedy goes by what the name looks like."""
    if re.match(r"[\w.:-]+/(projects|records)/", name) and not os.path.exists(name.split("/")[0]):
        remedy = "If it is a page of a hub, put https:// or http:// before it."
        return NotFoundError(f"There is no file {printable(name)}.", remedy)
    if "/" in name or name.endswith((".sciunit", ".rpz", ".zip")):
        return NotFoundError(f"There is no file {printable(name)}.", "Check the path.")
    if name.startswith("copy-") and "@" in name:
        return NotFoundError("That token of a copy is cut short or garbled.", "Copy it again.")
    names = [f"'{unit.name}'" for unit in store.catalogue.units()]
    known = f"Choose among {some(names, 8)}, or make" if names else "Make"
    return NotFoundError(
        f"There is no sciunit '{printable(name)}'.", f"{known} it with `scicase create`."
    )


def _make(store: Store, name: str) -> tuple[StoredUnit, bool]:
    """The sciunit of that name, and whether this call made it."""
    import uuid

    identity = str(uuid.uuid4())
    unit = StoredUnit(store, store.unit(name) or store.create_unit(name, identity))
    if store.catalogue.setting(OPEN_UNIT) is None:
        unit.make_current()
    return unit, unit.uuid == identity
