"""What an exec takes without any call of its own: interpreters, the loader, open descriptors."""

import os
import re
import stat

from scicase.record import HIGHEST_REDIRECTION, Descriptor, DescriptorKind, Exec
from scicase.trace.debug_log import decoded, log
from scicase.trace.linux import disk
from scicase.trace.linux.executables import MAX_INTERPRETERS, Header, read_header
from scicase.trace.linux.inheritance import Baseline
from scicase.trace.linux.tasks import LiveProcess, PendingExec, Task, bytes_moved, names_a_file
from scicase.trace.model.external import ExternalUse
from scicase.trace.model.inherited_fds import InheritedFds
from scicase.trace.model.pipes import Pipes
from scicase.trace.model.reads import Reads
from scicase.trace.model.resolver import Place
from scicase.trace.model.shadow_tree import File
from scicase.trace.model.versions import VersionTracker

_NUMBER = re.compile(rb"(?<=[\0/= ,:])\d+\b")


class ExecTracker:
    """Records each exec: the files that the kernel loads, and the state that the program inherits.

    `streams` holds the command's own descriptors, by the text of their links in /proc.
    """

    def __init__(
        self,
        reads: Reads,
        versions: VersionTracker,
        pipes: Pipes,
        external: ExternalUse,
        inherited_fds: InheritedFds,
        baseline: Baseline,
        streams: dict[bytes, Descriptor],
    ) -> None:
        self._reads = reads
        self._versions = versions
        self._pipes = pipes
        self._external = external
        self._inherited_fds = inherited_fds
        self._baseline = baseline
        self._streams = streams
        self._headers: dict[File, Header] = {}
        self._leaks: dict[LiveProcess, list[tuple[int, int, int]]] = {}  # Exec, number, version.
        self.environments: dict[bytes, int] = {}

    def entering(
        self, task: Task, place: Place | None, called_as: bytes | None, argv: int, word_size: int
    ) -> None:
        """At the entry to an exec, read the program and its interpreters."""
        task.pending_exec = None
        task.process.epoch = len(task.process.execs) + 1
        if place is None:
            return
        loaded = self._load(task, place)
        if loaded is not None:
            # For a script, the kernel puts the interpreter in front of the arguments.
            words = None if loaded == place.path else task.read_strings(argv, word_size)
            primed = not task.process.execs and any(bytes_moved(task.tid) or ())
            task.pending_exec = PendingExec(
                place.path, loaded, words, called_as or place.path, primed
            )

    def executed(self, task: Task) -> bytes:
        """Record an exec that has succeeded, and return the program's environment block."""
        pending, task.pending_exec = task.pending_exec, None
        process = task.process
        if pending and pending.argv:
            argv = pending.argv
        else:
            argv = tuple(task.proc_file("cmdline").split(b"\0")[:-1])
        try:
            executable = disk.seen(os.readlink(b"/proc/%d/exe" % task.tid)) or b""
        except PermissionError:
            # The kernel hides a process whose program its user may run but not read.
            program = pending.program if pending else b""
            process.execs.append(Exec(program, argv, self._environment(b""), b"", ()))
            raise
        if pending is None or pending.loaded != executable:
            self._load_unannounced(task)
        cwd = task.current_folder()
        self._reads.look(process, self._reads.at_path(task, cwd))
        environment = task.proc_file("environ")
        self._versions.program_replaced(process)
        process.holds_stdout = False
        numbers = sorted(map(int, os.listdir(f"/proc/{task.tid}/fd")))
        descriptors = tuple(self._inherit(task, number) for number in numbers)
        program = pending.program if pending else executable
        start = Exec(
            program,
            argv,
            self._environment(environment),
            cwd,
            descriptors,
            called_as=pending.called_as if pending else program,
            settings=self._baseline.settings_of(task.tid),
            primed=pending.primed if pending else True,
        )
        process.execs.append(self._inherited_fds.begin(task, start))
        process.report_live(start)
        log(f"now runs {decoded(program)}, in {decoded(cwd)}", process)
        return environment

    def leaving_without_exec(self, task: Task) -> None:
        """Record the pipes of a fork that exits without an exec, as the subshell in `echo x |
        sort`.
        """
        task.process.holds_stdout = False
        for number in (0, 1, 2):
            link = task.descriptor_link(number)
            try:
                target = os.readlink(link)
            except FileNotFoundError:
                continue
            if target in self._streams or target.startswith(b"pipe:"):
                self._inherit_unnamed(task, number, link, target)

    def drop_leaked_reads(self, process: LiveProcess) -> None:
        """Take back the reads of files that a process only inherited, and whose offset stood still.

        R, for one, leaves its script open in every program that it starts.
        """
        for place, number, version in self._leaks.pop(process, ()):
            descriptors = process.execs[place].descriptors if place < len(process.execs) else ()
            if version in process.reads and any(
                d.number == number and d.end == d.offset for d in descriptors
            ):
                process.reads[version] -= 1
                if not process.reads[version]:
                    del process.reads[version], process.read_in[version]
                    log(f"did not read version {version} after all, but only inherited it", process)

    def _environment(self, block: bytes) -> int:
        return self.environments.setdefault(block, len(self.environments))

    def _load(self, task: Task, place: Place) -> bytes | None:
        """Read a program and its interpreters. Return the ELF file, or None if it cannot run."""
        loaded = None
        for _ in range(MAX_INTERPRETERS):
            file = place.node
            if not isinstance(file, File) or not disk.access(place.path, os.X_OK):
                self._reads.look(task.process, place)
                break
            self._reads.read(task.process, place, executing=True)
            self._warn_if_set_uid(file)
            header = self._header(file)
            loaded = loaded or b""
            if header.is_elf:
                if header.interpreter:
                    self._reads.read(task.process, self._reads.at_path(task, header.interpreter))
                return place.path
            if not header.interpreter:
                break
            place = self._reads.at_path(task, header.interpreter)
        return loaded

    def _load_unannounced(self, task: Task) -> None:
        """Read a program that the kernel chose (binfmt_misc), or that has no name (memfd)."""
        link = b"/proc/%d/exe" % task.tid
        place = self._reads.at_path(task, link)
        if place.node:
            self._load(task, place)
        elif loader := read_header(link).interpreter:
            self._reads.read(task.process, self._reads.at_path(task, loader))

    def _header(self, file: File) -> Header:
        if file not in self._headers or self._versions.was_written(file):
            self._headers[file] = read_header(disk.real(file.path))
        return self._headers[file]

    def _warn_if_set_uid(self, file: File) -> None:
        if file.mode & (stat.S_ISUID | stat.S_ISGID):
            status = os.stat(disk.real(file.path))
            other_user = file.mode & stat.S_ISUID and status.st_uid != os.geteuid()
            if other_user or (file.mode & stat.S_ISGID and status.st_gid != os.getegid()):
                self._external.warn("set-uid", file.path)

    def _stream(self, number: int, target: bytes) -> Descriptor | None:
        """Return the command's own descriptor that this is a copy of, if any.

        One that merely leaked into the command counts only under its own number, since the run may
        open its file too.
        """
        stream = self._streams.get(target)
        is_leaked = stream and stream.kind == "other" and not stream.is_redirected
        is_coincidence = stream and is_leaked and stream.number != number
        return None if is_coincidence and target.startswith(b"/") else stream

    def _inherit(self, task: Task, number: int) -> Descriptor:
        """Record a descriptor that a program starts with, and the read or write it implies."""
        link = task.descriptor_link(number)
        real = os.readlink(link)
        target = disk.seen(real)
        if self._stream(number, real) or target is None or not names_a_file(link, real):
            return self._inherit_unnamed(task, number, link, real)
        process, place = task.process, self._reads.at_path(task, target, follow=False)
        offset, flags = task.descriptor_position(number)
        access = flags & os.O_ACCMODE
        node = place.node
        if node is None:
            return Descriptor(number, "device" if place.opaque else "other", flags, target)
        if stat.S_ISFIFO(node.mode):
            pipe = self._pipes.hold(process, node, access != os.O_RDONLY, access != os.O_WRONLY)
            return Descriptor(number, "pipe", flags, target, pipe=pipe)
        if not isinstance(node, File) or flags & os.O_PATH or not self._reads.can_read(node):
            self._reads.look(process, place)
        elif access == os.O_RDONLY:
            self._versions.inherit_for_reading(process, node, redirected=number == offset == 0)
            version = self._versions.version(node)
            if (
                number > 2
                and version is not None
                and any(version in p.reads for p in process.ancestors())
            ):
                self._leaks.setdefault(process, []).append((len(process.execs), number, version))
        else:
            self._versions.inherit_for_writing(process, node, redirected=number in (1, 2))
        return Descriptor(number, "file", flags, target, offset)

    def _inherit_unnamed(self, task: Task, number: int, link: bytes, target: bytes) -> Descriptor:
        """Record a descriptor without a path: a pipe, a socket, a deleted file or a stream."""
        rights = os.lstat(link).st_mode
        writes, reads = bool(rights & stat.S_IWUSR), bool(rights & stat.S_IRUSR)
        flags = os.O_RDONLY
        if writes:
            flags = os.O_RDWR if reads else os.O_WRONLY
        if stream := self._stream(number, target):
            task.process.holds_stdout |= stream.number == 1
            return Descriptor(number, stream.kind, flags, b"/dev/fd/%d" % stream.number)
        is_deleted = target.endswith(disk.DELETED)
        if is_deleted:
            # A deleted file, such as a here-document, carries data as a pipe does.
            writes, reads = writes and number != 0, reads and number not in (1, 2)
        elif not target.startswith(b"pipe:"):
            return Descriptor(number, "other", flags)
        # In `paste <(a) <(b)`, b inherits a's pipe by the way. Only paste is told its number.
        is_meant = number <= HIGHEST_REDIRECTION or is_deleted or _is_told_of(task, number)
        pipe = self._pipes.hold(task.process, target, writes and is_meant, reads and is_meant)
        is_spent = number == 0 and not is_deleted and self._pipes.is_spent(pipe, link)
        kind: DescriptorKind = "other" if is_deleted else "pipe"
        return Descriptor(number, kind, flags, pipe=pipe, end=0 if is_spent else None)


def _is_told_of(task: Task, number: int) -> bool:
    """Whether a descriptor's number appears in the program's arguments or variables."""
    return b"%d" % number in _NUMBER.findall(task.proc_file("cmdline") + task.proc_file("environ"))
