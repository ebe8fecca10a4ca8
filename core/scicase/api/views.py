"""What the API returns. Paths and arguments are strings as `os.fsdecode` makes them."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class File:
    """`digest` is the BLAKE3 hash of the bytes, or None if they could not be read."""

    path: str
    size: int
    digest: str | None


@dataclass(frozen=True, kw_only=True)
class Process:
    """`argv` is that of the first exec; for a fork that made none, its parent's."""

    id: int
    parent: int | None
    argv: tuple[str, ...]
    reused: bool
    exit_code: int
    seconds: float
    read: tuple[File, ...]
    wrote: tuple[File, ...]


@dataclass(frozen=True, kw_only=True)
class ContainerSize:
    """Before deduplication, without placeholders."""

    files: int
    bytes: int


@dataclass(frozen=True, kw_only=True)
class Difference:
    kind: Literal["exit-code", "stdout", "changed", "embedded-time", "missing", "extra", "unread"]
    path: str | None


@dataclass(frozen=True, kw_only=True)
class Step:
    """The first step of a repeat whose inputs were equal and whose outputs were not."""

    process: int
    argv: tuple[str, ...]
    path: str | None
    reason: str


@dataclass(frozen=True, kw_only=True)
class DiskUsage:
    """Bytes of all runs as if each had its own copy; without duplicates; and on disk."""

    logical: int
    deduplicated: int
    stored: int


@dataclass(frozen=True, kw_only=True)
class Check:
    name: str
    ok: bool
    detail: str
    remedy: str | None
