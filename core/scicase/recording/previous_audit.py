"""Which audit a new one follows in the version tree, and what has changed since."""

from scicase.errors import StoreError
from scicase.provenance.inputs import RunInputs
from scicase.record import Container, Launch
from scicase.store.stored_run import StoredRun
from scicase.store.stored_unit import StoredUnit
from scicase.text import printable, some


def last_audit(unit: StoredUnit, launch: Launch) -> StoredRun | None:
    """Of the same command in the same folder."""
    for row in unit.store.catalogue.runs_backwards(unit.uuid):
        head = row.head
        is_alike = (head.kind, head.argv, head.cwd) == ("audit", launch.argv, launch.cwd)
        if is_alike and head.container and not head.derived:
            return StoredRun(unit, row)
    return None


def what_changed(earlier: StoredRun, container: Container) -> str:
    """In a few words."""
    try:
        assert earlier.container is not None
        old = RunInputs(earlier.container)
    except StoreError:
        return ""  # That one is damaged or gone, which must not cost the new one.
    new = RunInputs(container)
    changed = [name for name, e in new.inputs.items() if old.inputs.get(name, e).digest != e.digest]
    variables = sorted({name for name, _ in old.variables.items() ^ new.variables.items()})
    lists = {
        "changed": changed,
        "now reads": [name for name in new.inputs if name not in old.inputs],
        "no longer reads": [name for name in old.inputs if name not in new.inputs],
        "other": [b"$" + name for name in variables],
    }
    parts = [f"{how} {some([*map(printable, names)], 2)}" for how, names in lists.items() if names]
    if old.software != new.software:
        parts.append("other software")
    if old.stdin != new.stdin:
        parts.append("other piped input")
    return ", ".join(parts) or "same code and inputs"
