"""What is recorded about a run, as plain frozen data. docs/store.md describes the stored form."""

import stat
from typing import Literal, NamedTuple

RunKind = Literal["audit", "exact"]
Status = Literal["running", "finished", "interrupted"]
Verdict = Literal["repeatable", "non-repeatable"]
DescriptorKind = Literal["file", "pipe", "terminal", "device", "other"]
Operation = Literal["create", "remove", "rename", "link", "attributes"]


class Entry(NamedTuple):
    """One name in a file tree. A regular file that is not `stored` is a placeholder."""

    path: bytes
    mode: int
    size: int
    mtime_ns: int
    atime_ns: int
    target: bytes = b""
    inode: int = 0  # Regular files with the same number are hard links to one another.
    links: int = 1
    denied: int = 0  # R_OK, W_OK and X_OK rights that the user lacked, whatever the owner's bits.
    sparse: bool = False
    mount: bool = False
    xattrs: tuple[tuple[bytes, bytes], ...] = ()
    digest: str | None = None
    stored: bool = False

    @property
    def is_file(self) -> bool:
        return stat.S_ISREG(self.mode)

    @property
    def is_folder(self) -> bool:
        return stat.S_ISDIR(self.mode)

    @property
    def is_placeholder(self) -> bool:
        return self.is_file and not self.stored and self.size > 0


class Descriptor(NamedTuple):
    """A file descriptor that a program was started with."""

    number: int
    kind: DescriptorKind
    flags: int
    path: bytes = b""
    offset: int = 0
    pipe: int | None = None  # Index into Trace.pipes; None for a pipe to the outside.
    digest: str | None = None  # What came in from the outside.
    window: tuple[int, int] = (0, 0)  # A terminal's rows and columns.


class Launch(NamedTuple):
    """The state in which the command starts."""

    argv: tuple[bytes, ...]
    cwd: bytes
    environment: tuple[bytes, ...]
    descriptors: tuple[Descriptor, ...]
    umask: int
    ignored_signals: tuple[int, ...]
    blocked_signals: tuple[int, ...]
    limits: tuple[tuple[int, int], ...]  # Resource and soft limit.
    uid: int
    gid: int
    hostname: bytes
    machine: str

    def variable(self, name: bytes) -> bytes | None:
        prefix = name + b"="
        return next((v[len(prefix) :] for v in self.environment if v.startswith(prefix)), None)


class Listing(NamedTuple):
    """The order in which a folder gave its names."""

    path: bytes
    names: tuple[bytes, ...]


class Container(NamedTuple):
    """All that a run needs in order to start."""

    launch: Launch
    entries: tuple[Entry, ...]  # Sorted by path, so parents come first.
    complete_folders: tuple[bytes, ...]  # Folders all of whose names are in `entries`.
    listings: tuple[Listing, ...]
    excluded: tuple[bytes, ...] = ()  # Globs that are neither packed nor compared.


class Exec(NamedTuple):
    program: bytes
    argv: tuple[bytes, ...]
    environment: int  # Index into Trace.environments.
    cwd: bytes
    descriptors: tuple[Descriptor, ...]


class Change(NamedTuple):
    """A change to the tree other than to a file's bytes."""

    operation: Operation
    path: bytes
    source: bytes = b""


class Process(NamedTuple):
    """One pid's life. Ids count from 1 in the order of starting; times from the run's start."""

    id: int
    parent: int | None
    pid: int
    argv: tuple[bytes, ...]  # Of its first exec, or its parent's if it made none.
    execs: tuple[Exec, ...]
    started_ns: int
    ended_ns: int
    exit_code: int
    reads: tuple[int, ...]  # Indices into Trace.versions.
    looked: tuple[int, ...]  # This and the next two: indices into Trace.paths.
    missed: tuple[int, ...]
    listed: tuple[int, ...]
    changes: tuple[Change, ...]
    printed: tuple[int, int]  # The part of standard output that appeared while it could write.


class Version(NamedTuple):
    """A file's bytes at one time. One that existed before the run has no writers."""

    path: bytes
    size: int
    mode: int
    mtime_ns: int
    writers: tuple[int, ...]
    base: int | None  # The version whose bytes this one started from.
    digest: str | None = None
    stored: bool = False


class Pipe(NamedTuple):
    writers: tuple[int, ...]
    readers: tuple[int, ...]


class Trace(NamedTuple):
    """Who did what."""

    processes: tuple[Process, ...] = ()
    versions: tuple[Version, ...] = ()
    pipes: tuple[Pipe, ...] = ()
    paths: tuple[bytes, ...] = ()
    environments: tuple[tuple[bytes, ...], ...] = ()

    def start_of(self, process: Process) -> Exec | None:
        """Its first exec; for a fork that made none, that of its nearest ancestor that did."""
        while not process.execs and process.parent is not None:
            process = self.processes[process.parent - 1]
        return process.execs[0] if process.execs else None


class Results(NamedTuple):
    """What the run left behind, as changes to its container."""

    written: tuple[Entry, ...]
    removed: tuple[bytes, ...]
    stdout: str
    stderr: str


class Difference(NamedTuple):
    kind: Literal["exit-code", "stdout", "changed", "embedded-time", "missing", "extra", "unread"]
    path: bytes = b""


class Divergence(NamedTuple):
    """The first step whose inputs were equal and whose outputs were not."""

    process: int
    argv: tuple[bytes, ...]
    path: bytes | None
    reason: str


class Comparison(NamedTuple):
    """A repeat beside its parent."""

    verdict: Verdict
    isomorphic: bool | None
    differences: tuple[Difference, ...]
    left_out: tuple[bytes, ...]
    divergence: Divergence | None


class Head(NamedTuple):
    """The little that a list of runs needs, and the digests of the rest."""

    uuid: str
    kind: RunKind
    parent: int | None
    argv: tuple[bytes, ...]
    cwd: bytes
    started: float
    status: Status = "running"
    seconds: float | None = None
    exit_code: int | None = None
    verdict: Verdict | None = None
    isomorphic: bool | None = None
    warnings: tuple[str, ...] = ()
    packed: bool = True
    container_files: int = 0
    container_bytes: int = 0
    logical_bytes: int = 0
    container: str | None = None
    trace: str | None = None
    results: str | None = None
    comparison: str | None = None
