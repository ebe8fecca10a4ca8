"""Finds plug-ins. Scicase's own are declared in its metadata like any others."""

from functools import cache
from typing import Any, Literal, NamedTuple, get_args

from scicase.text import printable

Kind = Literal["previewers", "comparers", "publishers"]
KINDS: tuple[Kind, ...] = get_args(Kind)


class Plugin(NamedTuple):
    name: str
    source: str  # Its distribution.
    value: Any
    fault: str = ""  # Why it has no value.


@cache
def installed(kind: Kind) -> tuple[Plugin, ...]:
    """By name, but others' before ours, so that they can take over a kind of file."""
    from importlib.metadata import entry_points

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
