"""Where a run stands in the version tree: who made it, and which audit a new one follows."""

import contextlib
import os
import pwd

from scicase.errors import StoreError
from scicase.provenance.inputs import RunInputs
from scicase.record import Container, Launch
from scicase.store.catalogue import RunRow
from scicase.store.store import Store
from scicase.text import printable, some


def author() -> str:
    name = os.environ.get("SCICASE_AUTHOR", "").strip()
    with contextlib.suppress(KeyError):
        name = name or pwd.getpwuid(os.getuid()).pw_name
    return printable((name or os.environ.get("USER", ""))[:100])


def last_audit(store: Store, unit: str, launch: Launch) -> RunRow | None:
    """Of the same command in the same folder."""
    return next(
        (
            row
            for row in store.catalogue.runs_backwards(unit)
            if (row.head.kind, row.head.argv, row.head.cwd) == ("audit", launch.argv, launch.cwd)
            and row.head.container
            and not row.head.derived
        ),
        None,
    )


def what_changed(store: Store, earlier: RunRow, container: Container) -> str:
    """In a few words."""
    try:
        old = RunInputs(store.reader.record(Container, earlier.head.container or ""))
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
    parts += ["other software"] * (old.software != new.software)
    parts += ["other piped input"] * (old.stdin != new.stdin)
    return ", ".join(parts) or "same code and inputs"
