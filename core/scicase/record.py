"""What is recorded about a run, as plain frozen data. docs/store.md describes the stored form."""

import os
import signal
import stat
from collections.abc import Iterable
from typing import Annotated, Literal, NamedTuple

from scicase.formats import AddedIn

HIGHEST_REDIRECTION = 9
"""The last descriptor that every shell can name."""

PIPELINE, ROOTS = b"/pipeline", b"/roots"
"""In a composed run, a stage's folder lies in the first, the rest of its root in the second."""

STDIN, STDOUT, STDERR = b"/dev/stdin", b"/dev/stdout", b"/dev/stderr"
"""The paths that stand for a run's piped input and for what it printed."""

OUTLETS = b"/dev/fd/"
"""With a descriptor's number, the path that stands for what a run wrote to an inherited pipe."""

EMPTY = "af1349b9f5f9a1a6a0404dea36dcc9499bcb25c9adc112b7cc9a93cae41f3262"
"""The digest of no bytes at all."""

RunKind = Literal["audit", "exact", "partial", "modified", "composed", "imported"]
Status = Literal["running", "finished", "interrupted"]
Verdict = Literal["repeatable", "non-repeatable", "reproducible", "unknown"]
Backend = Literal["namespace", "redirect"]
DescriptorKind = Literal["file", "pipe", "terminal", "device", "other"]
Operation = Literal[
    "create", "write", "remove", "rename", "exchange", "link", "attributes", "sealed", "measured"
]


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
    # The run only looked at it, but this tool, "git" or "dvc", would read a copy of it.
    packed_for: Annotated[str, AddedIn(2)] = ""

    @property
    def is_file(self) -> bool:
        return stat.S_ISREG(self.mode)

    @property
    def is_folder(self) -> bool:
        return stat.S_ISDIR(self.mode)

    @property
    def is_placeholder(self) -> bool:
        return self.is_file and not self.stored and self.size > 0


class Slice(NamedTuple):
    """Part of some stored bytes, or without an `end` all of them."""

    digest: str
    start: int = 0
    end: int | None = None


class Descriptor(NamedTuple):
    """A file descriptor that a program was started with."""

    number: int
    kind: DescriptorKind
    flags: int
    path: bytes = b""
    offset: int = 0
    pipe: int | None = None  # Index into Trace.pipes; None for a pipe to the outside.
    digest: str | None = None  # Of what came in from the outside, or a little that went to a file.
    window: tuple[int, int] = (0, 0)  # A terminal's rows and columns.
    size: int = 0  # Of a file that is open for writing.
    end: int | None = None  # When the process ended: that size, or the offset of a file it read.
    mtime_ns: int = 0  # Likewise then.
    is_cut: bool = False  # More came, or might have come, from the outside than the run read.

    @property
    def writes_file(self) -> bool:
        return self.kind == "file" and self.flags & os.O_ACCMODE != os.O_RDONLY

    @property
    def is_redirected(self) -> bool:
        """Whether it is the command's standard output or error, and went to a regular file."""
        return self.number in (1, 2) and self.kind == "other"

    @property
    def inherited_from(self) -> int | None:
        """The command's own descriptor that this is a copy of, if that leads out of the run."""
        number = self.path.removeprefix(b"/dev/fd/")
        return int(number) if number.isdigit() else None


class Settings(NamedTuple):
    """What a program inherits besides its arguments, folder, environment and descriptors."""

    umask: int = 0o22
    ignored_signals: tuple[int, ...] = ()
    # The limits, niceness and processors are recorded only where they differ from the command's.
    limits: tuple[tuple[int, int], ...] = ()
    niceness: int = 0
    processors: tuple[int, ...] = ()


class Patch(NamedTuple):
    """What a step that was left out did to a path. With mode 0, it removed it."""

    path: bytes
    mode: int
    source: bytes = b""  # A link's target, or the file in the container that has the bytes.
    mtime_ns: int = 0


class Start(NamedTuple):
    """One of the steps that a sub-container runs in place of the command."""

    program: bytes
    argv: tuple[bytes, ...]
    environment: tuple[bytes, ...]
    cwd: bytes
    descriptors: tuple[Descriptor, ...]
    settings: Settings
    exit_code: int  # As recorded.
    beside: tuple[int, ...]  # The earlier starts that it does not wait for.
    patches: tuple[Patch, ...]  # Applied just before it.


def status_of_steps(codes: Iterable[int]) -> int:
    """The first failure. A writer that was ended because its reader had enough is none."""
    return next((code for code in codes if code not in (0, 128 + signal.SIGPIPE)), 0)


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
    starts: tuple[Start, ...] = ()

    def variable(self, name: bytes) -> bytes | None:
        prefix = name + b"="
        return next((v[len(prefix) :] for v in self.environment if v.startswith(prefix)), None)


class Listing(NamedTuple):
    """The order in which a folder gave its names."""

    path: bytes
    names: tuple[bytes, ...]


class Binary(NamedTuple):
    """What an ELF file says of itself."""

    soname: str = ""
    build_id: str = ""
    compiler: str = ""
    needed: tuple[str, ...] = ()
    search_path: str = ""
    machine: str = ""


class Owned(NamedTuple):
    """A file of a package. Compiled Python stands for its source."""

    path: bytes
    shipped: str = ""  # "ALGORITHM:HEX", to hold its stored bytes against.
    altered: bool | None = None  # As the audit found it, where the bytes are not stored.


class Package(NamedTuple):
    manager: str
    name: str
    version: str
    licence: str
    place: bytes  # Where it is installed; or, for the system's own, its architecture.
    files: tuple[Owned, ...] = ()  # Those that the container holds.


class System(NamedTuple):
    distribution: str
    distribution_id: str
    kernel: str
    cpu: str
    user: str
    git_commit: str
    git_dirty: bool | None


class Survey(NamedTuple):
    """Where a container's software came from."""

    system: System | None = None
    packages: tuple[Package, ...] = ()
    binaries: tuple[tuple[bytes, Binary], ...] = ()  # Of those whose bytes are not stored.


class Origin(NamedTuple):
    unit: str
    unit_uuid: str
    run: str
    run_uuid: str
    authors: tuple[str, ...]


class Wire(NamedTuple):
    """An earlier stage's output, and the input that it replaces, each by its own stage's path."""

    stage: str
    source: bytes
    target: bytes


class Stage(NamedTuple):
    """A part of a composed run, with what it takes to tell that part from the whole again."""

    name: str
    origin: Origin
    launch: Launch
    wires: tuple[Wire, ...] = ()
    has_run: bool = True
    excluded: tuple[bytes, ...] = ()
    system: System | None = None
    exit_code: int = 0
    stdout: str = ""
    stderr: str = ""
    mixed: bool = False
    # How many processes, versions, pipes, paths, environments and changes its trace has, and how
    # many bytes it printed to standard output and to standard error.
    counts: tuple[int, ...] = ()
    clock: tuple[int, int] = (0, 0)
    is_excerpt: bool = False

    def outer(self, path: bytes) -> bytes:
        """The composed run's name for a path of this stage."""
        cwd, name = self.launch.cwd.rstrip(b"/"), b"/" + self.name.encode()
        if (path + b"/").startswith(cwd + b"/"):
            top, rest = PIPELINE, path[len(cwd) :]
        else:
            top, rest = ROOTS, path
        return top + name if path == b"/" else top + name + rest

    def inner(self, path: bytes) -> bytes:
        """This stage's own name for a path of the composed run."""
        _, top, _, *rest = path.split(b"/", 3)
        start = self.launch.cwd.rstrip(b"/") if b"/" + top == PIPELINE else b""
        return b"/".join([start, *rest]) or b"/"

    def holds(self, path: bytes) -> bool:
        name = b"/" + self.name.encode() + b"/"
        return (path + b"/").startswith((PIPELINE + name, ROOTS + name))


class Container(NamedTuple):
    """All that a run needs in order to start."""

    launch: Launch
    entries: tuple[Entry, ...]  # Sorted by path, so parents come first.
    complete_folders: tuple[bytes, ...]  # Folders all of whose names are in `entries`.
    listings: tuple[Listing, ...]
    excluded: tuple[bytes, ...] = ()  # Globs that are neither packed nor compared.
    # For each other folder that could be listed, the joined `name_mark`s of the names left out.
    unseen: tuple[tuple[bytes, str], ...] = ()
    # The secrets that it was shared without: the names of variables, and paths.
    withheld_variables: tuple[bytes, ...] = ()
    withheld_files: tuple[bytes, ...] = ()
    survey: Survey = Survey()
    stages: tuple[Stage, ...] = ()

    @property
    def launches(self) -> tuple[Launch, ...]:
        return self.launch, *(stage.launch for stage in self.stages)

    @property
    def streams(self) -> list[str]:
        """The digests of its piped input, and of what its stages printed."""
        piped = (d.digest for launch in self.launches for d in launch.descriptors)
        printed = (digest for stage in self.stages for digest in (stage.stdout, stage.stderr))
        return [digest for digest in (*piped, *printed) if digest]

    def stage_at(self, path: bytes) -> Stage | None:
        return next((stage for stage in self.stages if stage.holds(path)), None)


class Exec(NamedTuple):
    program: bytes
    argv: tuple[bytes, ...]
    environment: int  # Index into Trace.environments.
    cwd: bytes
    descriptors: tuple[Descriptor, ...]
    called_as: bytes = b""  # The path as the call gave it, which a script sees as its name.
    settings: Settings = Settings()
    started_ns: int = 0
    tick: int = 0  # How many of Trace.changes came before.
    printed: tuple[int, int] = (0, 0)  # How much standard output and error came before.
    busy: tuple[int, ...] = ()  # Ancestors that wrote, anywhere, while it wrote to what they share.
    primed: bool = False  # The fork read or wrote before this, its first exec.
    earlier_reads: tuple[int, ...] = ()  # What the process touched for the last time before it.
    earlier_paths: tuple[int, ...] = ()


class Change(NamedTuple):
    """One line of a run's journal, from which the tree at any moment can be told.

    `number` is the time for `create`, and for `attributes` if they changed it; 1 for a `write`
    that keeps the bytes; the version for `sealed`; and the size for `measured`. Those last two
    change nothing: they say what untraced writes have led to.
    """

    operation: Operation
    process: int
    path: bytes
    source: bytes = b""
    mode: int = 0
    number: int | None = None

    @property
    def is_report(self) -> bool:
        return self.operation in ("sealed", "measured")


TieKind = Literal["lock", "object", "watcher", "watched"]


class Tie(NamedTuple):
    """A process's use of a lock, of another process, or of an object such as shared memory."""

    kind: TieKind
    group: int  # The same for all that met there. 0 for a lock as such, whoever else used it.
    execs: int  # How many the process had made by then.
    name: bytes = b""  # The locked file or the object's key, which another run may find taken.
    is_left: bool = False  # The object was still there when the process ended.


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
    printed: tuple[int, int]  # The part of standard output that appeared while it could write.
    ended_tick: int = 0
    ended_printed: tuple[int, int] | None = None  # As in Exec. None if it was killed outright.
    entangled: str = ""  # Why its effects are more than its files and its output.
    reused: bool = False  # Its last exec did not run, and stands for all that it would spawn.
    ties: Annotated[tuple[Tie, ...], AddedIn(2)] = ()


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
    named: bool = False


class Trace(NamedTuple):
    """Who did what."""

    processes: tuple[Process, ...] = ()
    versions: tuple[Version, ...] = ()
    pipes: tuple[Pipe, ...] = ()
    paths: tuple[bytes, ...] = ()
    environments: tuple[tuple[bytes, ...], ...] = ()
    changes: tuple[Change, ...] = ()
    clock: tuple[int, int] = (0, 0)  # The time of day at its start and end, in nanoseconds.
    is_excerpt: bool = False  # Cut from a larger trace: good for a graph, but its ticks are void.

    def start_of(self, process: Process) -> Exec | None:
        """Its first exec; for a fork that made none, that of its nearest ancestor that did."""
        while not process.execs and process.parent is not None:
            process = self.processes[process.parent - 1]
        return process.execs[0] if process.execs else None

    def missed_paths(self) -> set[bytes]:
        """What any process looked for in vain."""
        return {self.paths[index] for process in self.processes for index in process.missed}


class Results(NamedTuple):
    """What the run left behind, as changes to its container."""

    written: tuple[Entry, ...]
    removed: tuple[bytes, ...]
    stdout: str
    stderr: str
    mixed: bool = False  # Steps that are not part of the run printed some of `stdout`.


class Recorded(NamedTuple):
    """What a run started from, what it did, and what it left."""

    container: Container
    trace: Trace
    results: Results
    exit_code: int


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

    verdict: Verdict | None
    isomorphic: bool | None
    differences: tuple[Difference, ...]
    left_out: tuple[bytes, ...]
    divergence: Divergence | None


class Modification(NamedTuple):
    """How a run differs from its parent."""

    steps: tuple[int, ...] = ()  # The parent's processes that a sub-container starts.
    given: tuple[bytes, ...] = ()
    removed: tuple[bytes, ...] = ()
    variables: tuple[bytes, ...] = ()  # NAME=VALUE, or NAME alone for one that was unset.
    arguments: tuple[bytes, ...] | None = None
    borrowed: tuple[bytes, ...] = ()
    dropped: tuple[bytes, ...] = ()  # Files whose bytes a repack took out.
    added: tuple[bytes, ...] = ()  # Files that a repack put in.
    pulled_in: tuple[str, ...] = ()  # Each step that joined the chosen ones, and why.
    mounted: tuple[bytes, ...] = ()  # Where files of the machine were in sight.
    mounted_changes: tuple[bytes, ...] = ()  # What the run found there to be unlike its parent's.
    upgraded: tuple[str, ...] = ()  # Each package, from which version to which.

    @property
    def alters(self) -> bool:
        """Whether code or inputs changed."""
        files = self.given or self.removed or self.mounted_changes or self.upgraded
        return bool(files or self.variables) or self.arguments is not None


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
    modification: str | None = None
    summary: str = ""  # The modification in a few words.
    concerns: tuple[str, ...] = ()  # The kinds of its warnings.
    derived: bool = False  # It was cut or repacked from its parent, and did not run itself.
    backend: Backend | None = None  # What a repeat ran on.
    host: str = ""  # The other machine that made it, as the user named that.
    author: str = ""
    point: tuple[tuple[str, str], ...] = ()  # In a sweep: what was swept, and the value here.

    @property
    def is_repeat(self) -> bool:
        """Whether its container came from its parent's. A later audit only follows an earlier."""
        return self.parent is not None and (self.derived or self.kind != "audit")
