"""Decodes each stopped call's arguments, and passes its effect on to the model."""

import os
import stat
import struct
from collections.abc import Callable, Mapping, Sequence

from scicase.trace.linux.ipc import NAMED_SEMAPHORE
from scicase.trace.linux.syscalls import Effect, PathArg, Syscall
from scicase.trace.linux.tasks import LiveProcess, OnExit, Task
from scicase.trace.model.dir_order import ListingOrders
from scicase.trace.model.execs import ExecTracker
from scicase.trace.model.external import ExternalUse
from scicase.trace.model.ipc_objects import IpcObjects
from scicase.trace.model.journal import Journal
from scicase.trace.model.locks import Locks
from scicase.trace.model.mutations import Mutations, entangle_if_xattrs
from scicase.trace.model.pipes import Pipes
from scicase.trace.model.reads import Reads
from scicase.trace.model.resolver import Place
from scicase.trace.model.shadow_tree import File, Folder, ShadowTree
from scicase.trace.model.socket_calls import SOCKET_EFFECTS, SocketCalls
from scicase.trace.model.ties import Watching
from scicase.trace.model.versions import VersionTracker
from scicase.trace.protocol import WarningKind

Handler = Callable[[Task, Syscall, Sequence[int], int], OnExit | None]
"""Takes the task, the call, its arguments and the ABI's word size."""

_RESOLVE_IN_ROOT = 0x10


class Handlers:
    """One handler for each recorded effect, in `by_effect`.

    A handler runs at the call's entry. It returns a function if it needs the result, which costs a
    second stop.
    """

    def __init__(
        self,
        tree: ShadowTree,
        versions: VersionTracker,
        reads: Reads,
        execs: ExecTracker,
        pipes: Pipes,
        orders: ListingOrders,
        external: ExternalUse,
        journal: Journal,
        tasks: Mapping[int, Task],
    ) -> None:
        self._tree = tree
        self._versions = versions
        self._reads = reads
        self._execs = execs
        self._pipes = pipes
        self._orders = orders
        self._external = external
        self._tasks = tasks
        self.mutations = Mutations(
            tree, versions, reads, journal, orders.folder_changed, self._paths_changed
        )
        self.locks = Locks(external)
        self.ipc_objects = IpcObjects(external)
        self.watching = Watching(tasks)
        reads.resolver.on_proc_entry = self.watching.looked_in_proc
        sockets = SocketCalls(reads, self.mutations, external)
        self.by_effect: dict[Effect, Handler] = {
            Effect.LOOK: self._look,
            Effect.READ_XATTRS: self._read_xattrs,
            Effect.OPEN: self._open,
            Effect.OPEN_HOW: self._open_how,
            Effect.CREAT: self._creat,
            Effect.LIST: self._list,
            Effect.CHDIR: self._chdir,
            Effect.EXEC: self._exec,
            Effect.MAKE: self._change_one_name,
            Effect.REMOVE: self._change_one_name,
            Effect.SET_ATTRIBUTES: self._change_one_name,
            Effect.RENAME: self._change_two_names,
            Effect.LINK: self._change_two_names,
            Effect.TRUNCATE: self._truncate,
            **dict.fromkeys(SOCKET_EFFECTS, sockets.handle),
            Effect.LOCK: self.locks.handle,
            Effect.IPC: self.ipc_objects.handle,
            Effect.WATCH: self._watch,
            Effect.SIGNAL: self._signal,
            Effect.TRACE: self._warn,
            Effect.CHANGE_VIEW: self._warn,
        }

    def _forget_cwds(self) -> None:
        for task in self._tasks.values():
            task.cwd = None

    def _paths_changed(self) -> None:
        self._reads.resolver.forget()
        self._forget_cwds()

    def _look(self, task: Task, call: Syscall, args: Sequence[int], word_size: int) -> None:
        if task.is_fstat(call, args):
            return
        if place := self._reads.locate(task, call.path_args[0], args):
            self._reads.look(task.process, place)

    def _read_xattrs(self, task: Task, call: Syscall, args: Sequence[int], word_size: int) -> None:
        if place := self._reads.locate(task, call.path_args[0], args):
            self._reads.look(task.process, place)
            if place.node:
                self._tree.record_xattrs(place.node, place.path)
                entangle_if_xattrs(task.process, place.path)

    def _open(
        self, task: Task, call: Syscall, args: Sequence[int], word_size: int
    ) -> OnExit | None:
        return self._open_with(task, call.path_args[0], args, args[call.detail or 0])

    def _creat(
        self, task: Task, call: Syscall, args: Sequence[int], word_size: int
    ) -> OnExit | None:
        return self._open_with(task, call.path_args[0], args, os.O_CREAT | os.O_WRONLY | os.O_TRUNC)

    def _open_how(
        self, task: Task, call: Syscall, args: Sequence[int], word_size: int
    ) -> OnExit | None:
        flags, _, resolve = struct.unpack("QQQ", task.read(args[2], 24).ljust(24, b"\0"))
        if resolve & _RESOLVE_IN_ROOT:
            self._warn(task, call, args, word_size)
        return self._open_with(task, call.path_args[0], args, flags)

    def _open_with(
        self, task: Task, name: PathArg, args: Sequence[int], flags: int
    ) -> OnExit | None:
        place = self.opened_place(task, name, args, flags)
        return self.open_at(task, place, flags) if place else None

    def opened_place(
        self, task: Task, name: PathArg, args: Sequence[int], flags: int
    ) -> Place | None:
        """Return where an open with these flags leads, or None if it names no file."""
        exclusive = flags & os.O_CREAT and flags & os.O_EXCL
        return self._reads.locate(task, name, args, bool(flags & os.O_NOFOLLOW or exclusive))

    def open_at(self, task: Task, place: Place, flags: int) -> OnExit | None:
        """Record an open as a look, a read or a write, by its flags and by what is there."""
        process, node, access = task.process, place.node, flags & os.O_ACCMODE
        if flags & (os.O_PATH | os.O_DIRECTORY):
            self._reads.look(process, place)
        elif place.opaque:
            self._reads.walked(process, place)
            self._opaque_path_used(process, place.path, opens=True)
        elif node is None:
            return self.mutations.write(process, place, flags)
        elif not isinstance(node, File):
            self._reads.look(process, place)
            if stat.S_ISFIFO(node.mode):
                self._pipes.hold(process, node, access != os.O_RDONLY, access != os.O_WRONLY)
            elif stat.S_ISCHR(node.mode) or stat.S_ISBLK(node.mode):
                self._external.warn_about(process, "device", place.path)
        elif access == os.O_RDONLY and not flags & os.O_TRUNC:
            self._reads.open_to_read(task, place, node)
        else:
            return self.mutations.write(process, place, flags)
        return None

    def _list(
        self, task: Task, call: Syscall, args: Sequence[int], word_size: int
    ) -> OnExit | None:
        place = self._reads.locate(task, call.path_args[0], args)
        if place and place.path == b"/proc":
            self.watching.listed_proc(task.process)
        elif place and place.path in (b"/dev/shm", b"/dev/mqueue"):
            task.process.entangled = "uses shared memory"
        if place is None or not isinstance(place.node, Folder):
            return None
        if place.node.opaque:
            self._external.opaque_path_used(task.process, place.path, opens=True)
            return None
        self._reads.list_folder(task.process, place.node)
        return self._orders.listing(task, place.node, args, call.name == "getdents64")

    def _chdir(self, task: Task, call: Syscall, args: Sequence[int], word_size: int) -> OnExit:
        self._look(task, call, args, word_size)
        # Threads, and some processes, share their folder, so every task's is asked for anew.
        return lambda result: self._forget_cwds()

    def _exec(self, task: Task, call: Syscall, args: Sequence[int], word_size: int) -> None:
        place = self._reads.locate(task, call.path_args[0], args)
        called_as = task.read_string(args[0]) if call.path_args[0].folder is None else None
        self._execs.entering(task, place, called_as, args[call.detail or 0], word_size)

    def _opaque_path_used(self, process: LiveProcess, path: bytes, opens: bool) -> None:
        self._external.opaque_path_used(process, path, opens)
        if path.startswith(NAMED_SEMAPHORE):
            self.ipc_objects.named(process, path)

    def _changed_place(self, task: Task, name: PathArg, args: Sequence[int]) -> Place | None:
        place = self._reads.locate(task, name, args)
        if place and place.opaque:
            self._opaque_path_used(task.process, place.path, opens=False)
        return place

    def _change_one_name(
        self, task: Task, call: Syscall, args: Sequence[int], word_size: int
    ) -> OnExit | None:
        place = self._changed_place(task, call.path_args[0], args)
        if place is None:
            return None
        if call.effect is Effect.MAKE:
            return self.mutations.make(task.process, place)
        if call.effect is Effect.REMOVE:
            return self.mutations.remove(task.process, place)
        return self.mutations.set_attributes(task.process, place)

    def _change_two_names(
        self, task: Task, call: Syscall, args: Sequence[int], word_size: int
    ) -> OnExit | None:
        old, new = (self._changed_place(task, name, args) for name in call.path_args)
        if new and call.effect is Effect.LINK:
            return self.mutations.link(task.process, old, new)
        flags = 0 if call.detail is None else args[call.detail]
        return self.mutations.rename(task.process, old, new, flags) if old and new else None

    def _truncate(
        self, task: Task, call: Syscall, args: Sequence[int], word_size: int
    ) -> OnExit | None:
        place = self._reads.locate(task, call.path_args[0], args)
        if place is None:
            return None
        if call.path_args[0].path is None:
            start = task.process.execs[-1].descriptors if task.process.execs else ()
            if any(d.size and d.path == place.path for d in start):
                task.process.entangled = "cuts a file that was opened for it"
            # The open already began a version. Only bytes left in place for later are at risk.
            if isinstance(place.node, File) and self._versions.has_pending_prefixes(place.node):
                return self.mutations.write(task.process, place, os.O_WRONLY)
            return None
        empties = call.detail is not None and args[call.detail] == 0
        flags = os.O_WRONLY | os.O_TRUNC if empties else os.O_WRONLY
        return self.mutations.write(task.process, place, flags)

    def _signal(self, task: Task, call: Syscall, args: Sequence[int], word_size: int) -> None:
        """Entangle a process that signals any but itself and its descendants."""
        pid, number = args[0] & 0xFFFFFFFF, args[1] & 0xFFFFFFFF
        target = self._tasks.get(pid)
        if target and (number or not self.watching.is_below(task.process, pid)):
            self.watching.looked_at(task.process, pid)
        if not (target and task.process in (target.process, *target.process.ancestors())):
            task.process.entangled = "signals other processes"

    def _watch(self, task: Task, call: Syscall, args: Sequence[int], word_size: int) -> None:
        """Handle a call that takes a pid. For a child, that is only a way to wait for it."""
        pid = args[0] & 0xFFFFFFFF
        if pid and not self.watching.is_below(task.process, pid):
            self.watching.looked_at(task.process, pid)

    def _warn(self, task: Task, call: Syscall, args: Sequence[int], word_size: int) -> None:
        kind: WarningKind = "nested-tracer" if call.effect is Effect.TRACE else "changed-view"
        self._external.warn_about(task.process, kind, task.process.name)
