"""What the tracer and its caller say to each other."""

from typing import Literal, NamedTuple, TypeAlias

from scicase.filestate import Signature
from scicase.record import Entry, Launch, Listing, Pipe, Process, Version

Concern = Literal[
    "network",
    "daemon",
    "device",
    "shared-memory",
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

Stage = Literal["ptrace", "seccomp", "namespace", "folder", "exec"]


class Sandbox(NamedTuple):
    """The private tree in which a repeat runs."""

    root: bytes
    network: bool
    mounts: tuple[tuple[bytes, bool], ...]  # Path, and whether it is read-only.
    placeholders: tuple[bytes, ...]
    complete_folders: tuple[bytes, ...]
    listings: tuple[Listing, ...]


class Job(NamedTuple):
    """The caller's first message."""

    launch: Launch
    sources: tuple[tuple[int, int], ...]  # The experiment's descriptor, and the inherited one.
    own_session: bool
    traced: bool = True
    store: bytes | None = None
    include: tuple[bytes, ...] = ()
    sandbox: Sandbox | None = None


class Kept(NamedTuple):
    """The answer to an urgent Keep."""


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
    stage: Stage
    errno: int
    detail: str


class Output(NamedTuple):
    stream: int
    data: bytes


class Found(NamedTuple):
    """A name as it was before the run."""

    entry: Entry


class FoundXattrs(NamedTuple):
    path: bytes
    xattrs: tuple[tuple[bytes, bytes], ...]


class Keep(NamedTuple):
    """Store the bytes at `path`, if it still has this signature. The tracer waits if urgent."""

    content: int
    path: bytes
    signature: Signature
    prefixes: tuple[tuple[int, int], ...]  # Contents that are the first so many of these bytes.
    urgent: bool = False
    data: bytes | None = None  # The bytes themselves, for a small file that is about to change.


class Sealed(NamedTuple):
    """A version is complete. Its `base` is the number of an earlier Sealed."""

    number: int
    version: Version
    content: int
    inode: int  # Entry.inode if the file existed before the run, else 0.


class Spawned(NamedTuple):
    process: int


class Ended(NamedTuple):
    process: Process


class Lingering(NamedTuple):
    """The command has ended, but processes that it started have not."""


class Tick(NamedTuple):
    """Sent while nothing else happens, so that the caller can keep its progress fresh."""


class Left(NamedTuple):
    """A name that the run made or changed, as it is at the end."""

    entry: Entry
    version: int | None


class Warned(NamedTuple):
    concern: Concern
    subject: bytes


class Lacking(NamedTuple):
    """A repeat wanted a placeholder's bytes, or a folder's unrecorded names, and was stopped."""

    path: bytes


class Tables(NamedTuple):
    """What processes refer to by index, and what is known only at the end."""

    paths: tuple[bytes, ...]
    environments: tuple[tuple[bytes, ...], ...]
    pipes: tuple[Pipe, ...]
    removed: tuple[bytes, ...]
    complete_folders: tuple[bytes, ...]
    listings: tuple[Listing, ...]


class Finished(NamedTuple):
    exit_code: int
    interrupted: bool


Message: TypeAlias = (
    Job
    | Kept
    | Interrupt
    | CloseOutput
    | Started
    | Failed
    | Output
    | Found
    | FoundXattrs
    | Keep
    | Sealed
    | Spawned
    | Ended
    | Lingering
    | Tick
    | Left
    | Warned
    | Lacking
    | Tables
    | Finished
)
