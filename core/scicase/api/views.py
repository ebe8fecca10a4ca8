"""What the API returns. Paths and arguments are strings as `os.fsdecode` makes them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from scicase.api.brief import ContainerSize

FileKind = Literal["code", "data", "software", "intermediate", "result"]


@dataclass(frozen=True, kw_only=True)
class File:
    """`digest` is the BLAKE3 hash of the bytes, or None if they could not be read."""

    path: str
    size: int
    digest: str | None


@dataclass(frozen=True, kw_only=True)
class Process:
    """`argv`, `cwd` and `environment` are those of the first exec, or else the parent's."""

    id: int
    parent: int | None
    argv: tuple[str, ...]
    reused: bool
    cwd: str
    environment: Mapping[str, str] = field(hash=False, repr=False)
    exit_code: int
    seconds: float
    read: tuple[File, ...]
    wrote: tuple[File, ...]


@dataclass(frozen=True, kw_only=True)
class FileVersion:
    """`number` counts a path's versions from 1. One that was there before has no `writers`."""

    number: int
    size: int
    digest: str | None
    writers: tuple[int, ...]
    readers: tuple[int, ...]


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


@dataclass(frozen=True, kw_only=True)
class Change:
    """How a run differs from its parent. `steps` are the parent's processes that it starts."""

    steps: tuple[int, ...]
    given: tuple[str, ...]
    removed: tuple[str, ...]
    env: Mapping[str, str | None] = field(hash=False)
    args: tuple[str, ...] | None
    borrowed: tuple[str, ...]
    dropped: tuple[str, ...]
    added: tuple[str, ...]
    pulled_in: tuple[str, ...]
    mounted: tuple[str, ...]
    upgraded: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class PlannedProcess:
    """`reason` says why it is not expected to be reused, and `pulled_in` why it joins the
    chosen."""

    id: int
    parent: int | None
    argv: tuple[str, ...]
    expected: Literal["runs", "may-run", "reused"]
    reason: str
    pulled_in: str


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The parent's processes that a repeat takes in. `container` is before any file is given."""

    processes: tuple[PlannedProcess, ...]
    container: ContainerSize


@dataclass(frozen=True, kw_only=True, slots=True)
class PackedFile:
    """If it is not `stored`, the run has only its digest."""

    path: str
    kind: FileKind
    size: int
    stored: bool


@dataclass(frozen=True, kw_only=True)
class Loss:
    """`run` is None for a sciunit's documents. Without `paths`, the run's own record is hit."""

    unit: str
    run: str | None
    paths: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class StoreReport:
    """`faults` are of the packs and the catalogue, and `losses` are what they cost."""

    ok: bool
    faults: tuple[str, ...]
    losses: tuple[Loss, ...]
    remedy: str | None
    bytes_read: int


@dataclass(frozen=True, kw_only=True)
class Withheld:
    """What stays home. `warnings` say where such a value goes out all the same."""

    variables: tuple[str, ...]
    files: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Deposit:
    """A sciunit in a repository. `url` is its page there."""

    service: str
    id: str
    url: str
    doi: str | None
    published: bool
    warnings: tuple[str, ...]
    withheld: Withheld


@dataclass(frozen=True, kw_only=True)
class Copy:
    """Whoever has the `token` can `scicase.open` it, until it `expires`."""

    token: str
    expires: datetime
    withheld: Withheld
