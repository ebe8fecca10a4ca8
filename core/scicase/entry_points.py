"""Finds plug-ins. Scicase's own are declared in its metadata like any others."""

from functools import cache
from typing import Any, Literal, NamedTuple, get_args

from scicase.subprocesses import restore_import_hooks
from scicase.text import printable

Kind = Literal["previewers", "comparers", "publishers"]
KINDS: tuple[Kind, ...] = get_args(Kind)


class Plugin(NamedTuple):
    name: str
    source: str  # The distribution that declares it.
    value: Any  # What the entry point names, or None if it did not load.
    fault: str = ""  # Why it did not load.


@cache
def installed(kind: Kind) -> tuple[Plugin, ...]:
    """Load the plug-ins of one kind. Ours come last, so that others can take over a file."""
    from importlib.metadata import entry_points

    restore_import_hooks()
    found = []
    for point in entry_points(group=f"scicase.{kind}"):
        name, source = printable(point.name), printable(point.dist.name if point.dist else "")
        try:
            found.append(Plugin(name, source, point.load()))
        except Exception as error:
            found.append(Plugin(name, source, None, fault_of(error)))
    return tuple(sorted(found, key=lambda plugin: (plugin.source == "scicase", plugin.name)))


def fault_of(error: Exception) -> str:
    return printable(f"{type(error).__name__}: {error}"[:200])
