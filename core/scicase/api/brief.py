"""The views that even a list of runs needs. Defining all the others takes 15 ms."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class ContainerSize:
    """Before deduplication, without placeholders."""

    files: int
    bytes: int


@dataclass(frozen=True, kw_only=True)
class Note:
    """The annotations of one process or one file of a run."""

    process: int | None
    path: str | None
    annotations: Mapping[str, str] = field(hash=False)
