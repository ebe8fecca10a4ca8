"""The messages between the tracer and its caller, and the rules of their exchange.

The tracer is a process of its own, because it waits for any child and blocks signals, which a
library cannot do to its host. It serves one job and exits. It never opens the store: it says what
it saw, and the caller stores files and builds the record. They share one socket (channel.py).

The order of messages
1. A repeat's tracer sends `Probed`. An audit's sends nothing yet.
2. The caller passes the descriptors of `Job.sources`, outside any message, then sends the `Job`.
3. The tracer starts the command, and sends `Started` once its first exec has succeeded. Events
   about the files that this exec needs come before that.
4. While the run goes on, the tracer sends events, which need no answer, and questions.
5. When the last process is gone, it sends each `FinalEntry`, then `Tables`.
6. Its last message is `Finished`, or `Failed` if the command never started. A socket that closes
   before either means that the tracer died.
An untraced job reports only `Started`, `Output`, `Tick` and the last message.

Who waits for whom
The tracer asks one question at a time. Until the answer comes it serves no stop, so the task that
caused the question stands still, and so does any other at its next traced call.

    an urgent StoreFile    FileStored, once the bytes may be destroyed
    Borrow                 BorrowReply
    CacheLookup            CacheEntry or CacheMiss. To decline an entry, the tracer asks again.
    NextBytes              Pieces. The first one accepts the last CacheEntry.

The caller never asks. It may send `Interrupt` and `CloseOutput` at any time, from any thread. It
must keep reading, or the socket fills and the experiment stalls.

The rules that hold
- Messages arrive in the order of sending. Events travel in batches, at most about 0.1 s late; a
  question goes at once, behind all that was queued.
- Paths are absolute, are the experiment's own, and have no link on the way. `Job.view` finds them
  on this machine.
- A name's `InitialEntry` is taken before any traced call can change it.
- Processes count from 1 in the order of `Spawned`, and versions from 0 in the order of `Sealed`.
- A *snapshot* is a number for some bytes, which several versions may share. `StoreFile` may name
  one again when its file has moved, and the latest request says where it is.
- `Ended` refers by index to paths, environments and pipes that arrive only in `Tables`.
- If the caller closes the socket, the tracer exits and the kernel kills every tracee.
- A repeat's tracer shares its sandbox with the experiment, so the caller does not trust it. It
  unpickles only the tuples of this module and of record.py, and checks each `Borrow` itself.
- Both ends are one installation and no message is stored, so any of this may change. Only the
  values of `WarningKind` end up in stored runs.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from scicase.filestate import Signature, is_within
from scicase.record import Backend, Change, Entry, Exec, Launch, Listing, Pipe, Process, Version
from scicase.trace.path_map import PathMap

WarningKind = Literal[
    "network",
    "daemon",
    "client",
    "device",
    "shared-memory",
    "left-in-memory",
    "foreign-object",
    "foreign-lock",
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
    "rewritten-output",
    "own-output",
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
    """Whether a path of the experiment lies in one of these mounts."""
    return any(is_within(path, mount.inside) for mount in mounts)


class Sandbox(NamedTuple):
    """The private tree in which a repeat runs."""

    root: bytes
    network: bool
    mounts: tuple[tuple[bytes, bool], ...]  # Path, and whether it is read-only.
    placeholders: tuple[bytes, ...]
    complete_folders: tuple[bytes, ...]
    listings: tuple[Listing, ...]
    unseen: tuple[tuple[bytes, str], ...] = ()  # As in Container. Looking for one ends the run.
    dispensable: bytes = b""  # A regular expression for those of them that do not.
    borrow: bool = False
    reuse: bool = False
    mounted: tuple[Mount, ...] = ()
    backend: Backend = "namespace"
    short_folder: bytes = b""  # For `redirect`: in memory, with a path short enough for sockets.


class Job(NamedTuple):
    """The caller's first message: what to run, where, and what to report."""

    launch: Launch
    sources: tuple[tuple[int, int], ...]  # The experiment's descriptor, and the one to put there.
    own_session: bool
    traced: bool = True
    store: bytes | None = None
    include: tuple[bytes, ...] = ()
    sandbox: Sandbox | None = None
    live: bool = False  # Report each exec, read and write as it happens.
    debug: bool = False  # Send DebugLines. The client sets this from SCICASE_DEBUG.

    @property
    def view(self) -> PathMap:
        """The map from the experiment's paths to the caller's."""
        if self.sandbox is None:
            return PathMap()
        return PathMap(
            self.sandbox.root, {mount.inside: mount.host for mount in self.sandbox.mounted}
        )


class Probed(NamedTuple):
    """A repeat's tracer says this first: what kept it from making a namespace, if anything."""

    failure: "Failed | None"


class FileStored(NamedTuple):
    """The answer to an urgent StoreFile."""


class Borrow(NamedTuple):
    """Asks for something that the container lacks to be taken from this machine.

    `origin` is its path on this machine and in the container. `path` is where it belongs in the
    private tree now, which differs if the run has moved a folder.
    """

    path: bytes
    origin: bytes
    part: Literal["name", "bytes", "listing"]


class BorrowReply(NamedTuple):
    """Whether a Borrow was granted, and which files it added without their bytes."""

    done: bool
    placeholders: tuple[bytes, ...] = ()


class CacheLookup(NamedTuple):
    """Asks for a recorded step with this exec's key, after `declined` others did not fit."""

    start: Exec
    environment: bytes
    declined: int


class Condition(NamedTuple):
    """What a path must be like for a recorded step to be reused. Mode 0 means absent."""

    path: bytes
    mode: int
    as_original: bool  # The container's own entry there meets it.
    target: bytes = b""
    links: int = 1
    size: int | None = None
    mtime_ns: int | None = None  # 0 stands for any time during the run, or a folder's own.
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
    folder_ages: tuple[tuple[bytes, ...], ...] = ()  # Likewise for folders and links.
    locked: tuple[bytes, ...] = ()  # Files on which nobody may hold a lock.
    objects: tuple[bytes, ...] = ()  # System V objects and their kin, which must not exist.


class CacheMiss(NamedTuple):
    """No recorded step is left to try, so the program runs."""


class NextBytes(NamedTuple):
    """Accepts the last CacheEntry, or asks for more of its bytes."""


class Pieces(NamedTuple):
    """The next bytes of an accepted CacheEntry.

    A number stands for so many zeros, and None ends one file's bytes.
    """

    pieces: tuple[bytes | int | None, ...]


class ReuseFailed(NamedTuple):
    """An accepted CacheEntry could not be applied, and the run was stopped."""

    program: bytes
    errno: int


class FdOutput(NamedTuple):
    """Names the snapshot of what one exec added to a file through an inherited descriptor."""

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
    """The command could not be started."""

    phase: SetupPhase
    errno: int
    detail: str


class Output(NamedTuple):
    """Bytes that the experiment wrote to standard output (1) or standard error (2)."""

    stream: int
    data: bytes


class InitialEntry(NamedTuple):
    """A name as it was before the run."""

    entry: Entry


class InitialXattrs(NamedTuple):
    """The `user.` attributes that a file had before the run."""

    path: bytes
    xattrs: tuple[tuple[bytes, bytes], ...]


class StoreFile(NamedTuple):
    """Store the bytes at `path`, if it still has this signature. The tracer waits if urgent."""

    snapshot: int
    path: bytes
    signature: Signature
    prefixes: tuple[tuple[int, int], ...]  # Earlier snapshots that it starts with, and their sizes.
    urgent: bool = False
    data: bytes | None = None  # The bytes themselves, for a small file that is about to change.
    is_part: bool = False  # They are what one process added to it. Only their digest is kept.


class Sealed(NamedTuple):
    """A version of a file is complete. Its `base` is the number of an earlier Sealed."""

    number: int
    version: Version
    snapshot: int
    inode: int  # Entry.inode if the file existed before the run, else 0.


class Spawned(NamedTuple):
    """A process has started."""

    process: int
    parent: int | None


class LiveEvent(NamedTuple):
    """Only for a live graph: an exec, a version that is read, or a path that is written."""

    process: int
    what: Exec | int | bytes


class Ended(NamedTuple):
    """A process has ended, and this is its record."""

    process: Process


class Lingering(NamedTuple):
    """The command has ended, but processes that it started have not."""


class Tick(NamedTuple):
    """Sent while nothing else happens, so that the caller can keep its progress fresh."""


class DebugLine(NamedTuple):
    """A line for the debug log. The client writes it, and does not pass it on."""

    text: str


class FinalEntry(NamedTuple):
    """A name that the run made or changed, as it is at the end."""

    entry: Entry
    version: int | None


class RunWarning(NamedTuple):
    """Something that may have kept the run from being captured whole, and what it concerns."""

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
    """The last process has ended."""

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
    | DebugLine
    | FinalEntry
    | RunWarning
    | MissingFile
    | Tables
    | Finished
)
