"""What the tracer and its caller say to each other."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from scicase.filestate import Signature, is_within
from scicase.record import Backend, Change, Entry, Exec, Launch, Listing, Pipe, Process, Version
from scicase.trace.path_map import PathMap

WarningKind = Literal[
    "network",
    "daemon",
    "device",
    "shared-memory",
    "left-in-memory",
    "set-uid",
    "nested-tracer",
    "changed-view",
    "opaque-process",
    "unreadable",
    "outsider",
    "store",
    "typed-input",
    "descriptor",
    "closed-output",
    "excluded",
]
"""A reason why a run may not have been captured whole."""

SetupPhase = Literal["ptrace", "seccomp", "namespace", "folder", "exec"]


class Mount(NamedTuple):
    """A file or folder of this machine, in sight of a repeat. Neither path has a link in it."""

    host: bytes
    inside: bytes
    writable: bool


def is_mounted(path: bytes, mounts: Sequence[Mount]) -> bool:
    return any(is_within(path, mount.inside) for mount in mounts)


class Sandbox(NamedTuple):
    """The private tree in which a repeat runs."""

    root: bytes
    network: bool
    mounts: tuple[tuple[bytes, bool], ...]  # Path, and whether it is read-only.
    placeholders: tuple[bytes, ...]
    complete_folders: tuple[bytes, ...]
    listings: tuple[Listing, ...]
    unseen: tuple[tuple[bytes, str], ...] = ()  # To look for one of these names ends the run.
    borrow: bool = False
    reuse: bool = False
    mounted: tuple[Mount, ...] = ()
    backend: Backend = "namespace"
    short_folder: bytes = b""  # For `redirect`: in memory, and near enough for a socket's address.


class Job(NamedTuple):
    """The caller's first message."""

    launch: Launch
    sources: tuple[tuple[int, int], ...]  # The experiment's descriptor, and the one behind it.
    own_session: bool
    traced: bool = True
    store: bytes | None = None
    include: tuple[bytes, ...] = ()
    sandbox: Sandbox | None = None
    live: bool = False  # Report each exec, read and write as it happens.

    @property
    def view(self) -> PathMap:
        """Where the experiment's files are, for the caller."""
        if self.sandbox is None:
            return PathMap()
        return PathMap(
            self.sandbox.root, {mount.inside: mount.host for mount in self.sandbox.mounted}
        )


class Probed(NamedTuple):
    """A repeat's tracer says this first: what kept it from making a namespace, if anything."""

    failure: "Failed | None"


class FileStored(NamedTuple):
    """The answer to an urgent Keep."""


class Borrow(NamedTuple):
    """Asks for what this machine has at `origin` to be put at `path`."""

    path: bytes
    origin: bytes
    part: Literal["name", "bytes", "listing"]


class BorrowReply(NamedTuple):
    done: bool
    placeholders: tuple[bytes, ...] = ()


class CacheLookup(NamedTuple):
    """Asks for a recorded step like this one, after `declined` others that did not fit."""

    start: Exec
    environment: bytes
    declined: int


class Condition(NamedTuple):
    """What a path must be like for a recorded step to stand. Mode 0: absent."""

    path: bytes
    mode: int
    as_original: bool  # The container's own entry there meets it.
    target: bytes = b""
    links: int = 1
    size: int | None = None
    mtime_ns: int | None = None  # 0 stands for any time during the run.
    digest: str | None = None
    names: tuple[tuple[bytes, int], ...] | None = None  # With their file types.
    seen: bool = False  # The step asked about it, and did not only pass by.


class CacheEntry(NamedTuple):
    """A recorded step. Its bytes follow on request: for `filled`, `appended`, then `printed`."""

    conditions: tuple[Condition, ...]
    changes: tuple[Change, ...]
    filled: tuple[int, ...]  # Indices into `changes`.
    appended: tuple[int, ...]  # Descriptors.
    printed: tuple[int, ...]  # Streams.
    offsets: tuple[tuple[int, int], ...]
    exit_code: int
    ages: tuple[tuple[bytes, ...], ...] = ()  # Files by time, oldest first, with equals together.


class CacheMiss(NamedTuple):
    pass


class NextBytes(NamedTuple):
    """Accepts the last offer, or asks for more of its bytes."""


class Pieces(NamedTuple):
    """A number stands for so many zeros, and None ends one file's bytes."""

    pieces: tuple[bytes | int | None, ...]


class ReuseFailed(NamedTuple):
    """An accepted offer could not be carried out, and the run was stopped."""

    program: bytes
    errno: int


class FdOutput(NamedTuple):
    """The snapshot that went out through a descriptor of one exec."""

    process: int
    exec: int
    descriptor: int
    snapshot: int


class Interrupt(NamedTuple):
    """Pass a signal on. With `insist`, kill what is still there after a short while."""

    signal: int
    insist: bool


class CloseOutput(NamedTuple):
    """Nobody reads this stream any more, so the experiment's writes should fail."""

    stream: int


class Started(NamedTuple):
    """The command's own exec has succeeded."""


class Failed(NamedTuple):
    phase: SetupPhase
    errno: int
    detail: str


class Output(NamedTuple):
    stream: int
    data: bytes


class InitialEntry(NamedTuple):
    """A name as it was before the run."""

    entry: Entry


class InitialXattrs(NamedTuple):
    path: bytes
    xattrs: tuple[tuple[bytes, bytes], ...]


class StoreFile(NamedTuple):
    """Store the bytes at `path`, if it still has this signature. The tracer waits if urgent."""

    snapshot: int
    path: bytes
    signature: Signature
    prefixes: tuple[tuple[int, int], ...]  # Contents that are the first so many of these bytes.
    urgent: bool = False
    data: bytes | None = None  # The bytes themselves, for a small file that is about to change.
    is_part: bool = False  # They are what one process added to it. Only their digest is kept.


class Sealed(NamedTuple):
    """A version is complete. Its `base` is the number of an earlier Sealed."""

    number: int
    version: Version
    snapshot: int
    inode: int  # Entry.inode if the file existed before the run, else 0.


class Spawned(NamedTuple):
    process: int
    parent: int | None


class LiveEvent(NamedTuple):
    """Only for a live graph: an exec, a version that is read, or a path that is written."""

    process: int
    what: Exec | int | bytes


class Ended(NamedTuple):
    process: Process


class Lingering(NamedTuple):
    """The command has ended, but processes that it started have not."""


class Tick(NamedTuple):
    """Sent while nothing else happens, so that the caller can keep its progress fresh."""


class FinalEntry(NamedTuple):
    """A name that the run made or changed, as it is at the end."""

    entry: Entry
    version: int | None


class RunWarning(NamedTuple):
    concern: WarningKind
    subject: bytes


class MissingFile(NamedTuple):
    """A repeat wanted bytes or names that its container does not hold, and was stopped."""

    path: bytes


class Tables(NamedTuple):
    """What processes refer to by index, and what is known only at the end."""

    paths: tuple[bytes, ...]
    environments: tuple[tuple[bytes, ...], ...]
    pipes: tuple[Pipe, ...]
    removed: tuple[bytes, ...]
    complete_folders: tuple[bytes, ...]
    listings: tuple[Listing, ...]
    changes: tuple[Change, ...] = ()
    clock: tuple[int, int] = (0, 0)
    unseen: tuple[tuple[bytes, str], ...] = ()


class Finished(NamedTuple):
    exit_code: int
    interrupted: bool
    signalled: bool = False  # By an outsider. Only the caller knows whether that was at a prompt.


Question: TypeAlias = Borrow | CacheLookup | NextBytes
Answer: TypeAlias = FileStored | BorrowReply | CacheEntry | CacheMiss | Pieces
Message: TypeAlias = (
    Job
    | Probed
    | Question
    | Answer
    | ReuseFailed
    | FdOutput
    | Interrupt
    | CloseOutput
    | Started
    | Failed
    | Output
    | InitialEntry
    | InitialXattrs
    | StoreFile
    | Sealed
    | Spawned
    | LiveEvent
    | Ended
    | Lingering
    | Tick
    | FinalEntry
    | RunWarning
    | MissingFile
    | Tables
    | Finished
)
