"""Decides, by a call's effect, what it must do instead in order to stay in the private tree."""

import ctypes
import errno
import os
from collections.abc import Callable, Sequence

from scicase.filestate import KERNEL_FOLDERS
from scicase.record import Launch
from scicase.trace.linux.syscalls import Effect, Syscall
from scicase.trace.linux.tasks import LiveProcess, Task
from scicase.trace.model.observer import Observer
from scicase.trace.path_map import PathMap
from scicase.trace.protocol import Sandbox
from scicase.trace.redirect.arena import Arena, make_arena
from scicase.trace.redirect.detour import Detour
from scicase.trace.redirect.identity import Identity, effects_to_stop
from scicase.trace.redirect.launcher import Launcher
from scicase.trace.redirect.paths import Paths
from scicase.trace.redirect.sockets import Sockets

_ALWAYS = {Effect.GETCWD, Effect.GET_ADDRESS}
_SHARED_MEMORY = b"/dev/shm"
_KERNEL_MOUNTS = {
    b"/dev": True,
    b"/dev/pts": False,
    _SHARED_MEMORY: False,
    b"/proc": False,
    b"/proc/sys": True,
    b"/sys": True,
}


def extra_effects(launch: Launch) -> frozenset[Effect]:
    """Return the effects that only this back end stops for."""
    return effects_to_stop(launch) | _ALWAYS


def prepare_path_map(sandbox: Sandbox) -> PathMap:
    """Make the run's own /dev/shm, and return a map that mimics a namespace's mounts."""
    memory = sandbox.short_folder + b"/shm"
    os.mkdir(memory)
    os.chmod(memory, 0o1777)
    places = {folder: folder for folder in KERNEL_FOLDERS} | {_SHARED_MEMORY: memory}
    places |= {mount.inside: mount.host for mount in sandbox.mounted}
    mounted = ((mount.inside, not mount.writable) for mount in sandbox.mounted)
    return PathMap(sandbox.root, places, [*sandbox.mounts, *_KERNEL_MOUNTS.items(), *mounted])


class Redirector:
    """The redirect back end, as the stop loop sees it."""

    def __init__(
        self, launch: Launch, sandbox: Sandbox, path_map: PathMap, observer: Observer
    ) -> None:
        reads = observer.reads
        self._identity = Identity(launch)
        paths = Paths(
            reads,
            path_map,
            bool(sandbox.mounted),
            self._identity.is_another,
            errno.EACCES if launch.uid else errno.EROFS,
        )
        external = None if sandbox.network else observer.external
        programs = os.path.dirname(sandbox.root) + b"/programs"
        self._pids = observer.pids
        self._arenas: dict[LiveProcess, Arena | None] = {}
        self._under_way: dict[Task, Detour] = {}
        changes = Effect.MAKE, Effect.REMOVE, Effect.RENAME, Effect.LINK, Effect.TRUNCATE
        self._handlers: dict[Effect, Callable[[Detour, Syscall], None]] = {
            **dict.fromkeys((Effect.LOOK, Effect.READ_XATTRS, Effect.CHDIR), paths.look),
            **dict.fromkeys((Effect.OPEN, Effect.OPEN_HOW, Effect.CREAT), paths.open),
            **dict.fromkeys((*changes, Effect.SET_ATTRIBUTES), paths.change),
            Effect.GETCWD: paths.current_folder,
            Effect.EXEC: Launcher(reads, observer.versions, paths, programs).execute,
            Effect.SIGNAL: self._signal,
            Effect.CHANGE_VIEW: lambda detour, call: detour.fail(errno.EPERM),
            **Sockets(reads, paths, external, sandbox.short_folder).handlers,
            **self._identity.handlers,
        }

    def detour(
        self,
        task: Task,
        call: Syscall,
        args: Sequence[int],
        word_size: int,
        via_unotify: bool = False,
    ) -> Detour | None:
        """Return what a call must do instead, or None if it can run as it is."""
        detour = Detour(task, args, word_size, self._arenas.get(task.process), via_unotify)
        self._under_way[task] = detour
        if (handler := self._handlers.get(call.effect)) and not call.is_spared(args):
            handler(detour, call)
        if self._identity.is_another:
            self._identity.adjust(detour, call)
        return detour if detour.is_needed else None

    def call_ended(self, task: Task) -> None:
        """Free the memory that held a call's rewritten arguments."""
        if detour := self._under_way.pop(task, None):
            detour.release()

    def process_started(self, process: LiveProcess) -> None:
        """Let a fork share its parent's arena."""
        self._arenas[process] = self._arenas.get(process.parent) if process.parent else None

    def executed(self, task: Task) -> None:
        """Give a new program an arena of its own."""
        self._arenas[task.process] = None
        pending = task.pending_exec
        self._arenas[task.process] = make_arena(task, pending.called_as if pending else b"")

    def _signal(self, detour: Detour, call: Syscall) -> None:
        """Refuse signals to processes outside the run.

        With this machine's /proc in sight, `pkill python` would end the user's own work.
        """
        target, number = ctypes.c_int(detour.args[0]).value, detour.args[1] & 0xFFFFFFFF
        if number and abs(target) not in self._pids and target not in (0, -os.getpid()):
            detour.fail(errno.ESRCH)
