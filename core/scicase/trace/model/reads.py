"""Looking and reading: everything that needs one stop and leaves the tree as it is."""

import os
import stat
from collections.abc import Callable, Sequence

from scicase.bytecode import imported_source
from scicase.trace.linux import disk
from scicase.trace.linux.syscalls import AT_EMPTY_PATH, AT_FDCWD, PathArg
from scicase.trace.linux.tasks import LiveProcess, Task
from scicase.trace.model.external import entangle_if_shared_memory, is_unusual_device
from scicase.trace.model.missing import MissingFiles
from scicase.trace.model.resolver import Place, Resolver
from scicase.trace.model.shadow_tree import File, Folder, ShadowTree
from scicase.trace.model.status_caches import StatusCaches
from scicase.trace.model.versions import VersionTracker

_SLASH = ord("/")  # Comparing the first byte is quicker than `startswith`.


class Reads:
    """Finds the file that a call names, and records that a process looked at, missed or read it."""

    def __init__(
        self,
        tree: ShadowTree,
        versions: VersionTracker,
        warn_unreadable: Callable[[bytes], None],
        missing: MissingFiles | None,
        status_caches: StatusCaches,
    ) -> None:
        self._tree = tree
        self._versions = versions
        self._warn_unreadable = warn_unreadable
        self._missing = missing
        self._status_caches = status_caches
        self.resolver = Resolver(tree)

    def locate(
        self, task: Task, name: PathArg, args: Sequence[int], flip: bool = False
    ) -> Place | None:
        """Return where a call's arguments lead, or None if they name no file.

        `flip` reverses whether a last link is followed.
        """
        pointer, flags = name.path, name.flags
        path = task.read_string(args[pointer]) if pointer is not None and args[pointer] else b""
        if path and path[0] == _SLASH and not (flip or (flags and args[flags] & name.toggle)):
            return self.resolver.resolve(task, path, name.follow)  # The usual case, in short.
        return None if path is None else self.locate_path(task, name, args, path, flip)

    def locate_path(
        self, task: Task, name: PathArg, args: Sequence[int], path: bytes, flip: bool = False
    ) -> Place | None:
        """Like `locate`, with the path already read."""
        start, pointer, follow, flags, toggle = name
        descriptor = AT_FDCWD if start is None else args[start] & 0xFFFFFFFF
        if flip or (flags is not None and args[flags] & toggle):
            follow = not follow
        if not path:
            empty_is_allowed = flags is not None and args[flags] & AT_EMPTY_PATH
            if pointer is not None and args[pointer] and not empty_is_allowed:
                return None
            return self.at_descriptor(task, descriptor)
        if path[0] != _SLASH:
            if descriptor == AT_FDCWD:
                return self.at_path(task, path, follow)
            folder = task.descriptor_path(descriptor)
            if folder is None:
                return None
            path = folder + b"/" + path
        return self.resolver.resolve(task, path, follow)

    def may_wait(self, task: Task, name: PathArg, args: Sequence[int]) -> bool:
        """Whether opening the file that a call names can block, as with a FIFO."""
        place = self.locate(task, name, args)
        if place and place.opaque:
            return place.path.startswith(b"/dev/") and is_unusual_device(place.path)
        return bool(place and place.node and stat.S_ISFIFO(place.node.mode))

    def at_path(self, task: Task, path: bytes, follow: bool = True) -> Place:
        """Resolve a path, which may be relative to the task's working directory."""
        if not path.startswith(b"/"):
            path = task.current_folder() + b"/" + path
        return self.resolver.resolve(task, path, follow)

    def at_descriptor(self, task: Task, number: int) -> Place | None:
        """Resolve a descriptor's file, or return None if it has no name."""
        path = task.current_folder() if number == AT_FDCWD else task.descriptor_path(number)
        return self.resolver.resolve(task, path, False) if path else None

    def look(self, process: LiveProcess, place: Place) -> None:
        """Record that a process depends on a name's status or absence, but not on its bytes."""
        path, node = place.path, place.node
        if place.passed:
            self.walked(process, place)
        if node is not None:
            process.looked[path] = process.epoch
            if type(node) is File:
                self._versions.measure(process, node)
                if process in self._status_caches.checkers:
                    self._status_caches.looked_at(process, place, node)
        elif not place.opaque:
            process.missed[path] = process.epoch
            if self._missing:
                self._missing.need_absence(path)
        else:
            entangle_if_shared_memory(process, path)

    def walked(self, process: LiveProcess, place: Place) -> None:
        """Record the links and folders that a path depended on along its way."""
        for path in place.passed:
            process.looked[path] = process.epoch

    def made(self, place: Place) -> None:
        """Note that the run has made a name, so that the container no longer lacks it."""
        if self._missing:
            self._missing.left_out.pop(place.path, None)

    def can_read(self, file: File, executing: bool = False) -> bool:
        """Whether a file's bytes can be had. At their first need, this borrows them or warns."""
        if not self._versions.is_untouched(file):
            return True
        readable = disk.access(file.path, os.R_OK)
        if self._missing and (readable or executing):
            self._missing.need_bytes(file)
        if not readable:
            self._warn_unreadable(file.path)
        return readable

    def read(self, process: LiveProcess, place: Place, executing: bool = False) -> None:
        """Record that a process reads a file. If that cannot be read, it counts as a look."""
        if isinstance(place.node, File) and self.can_read(place.node, executing):
            self.walked(process, place)
            if self._versions.read(process, place.node) != place.path:
                process.looked[place.path] = process.epoch
        else:
            self.look(process, place)

    def open_to_read(self, task: Task, place: Place, file: File) -> None:
        """Record an open for reading, with the reads that it may stand for."""
        self.read(task.process, place)
        if place.path.endswith(b".pyc"):
            self._read_source(task, place.path)
        elif not self._missing:
            self._status_caches.opened(task.process, file, place.path)

    def _read_source(self, task: Task, bytecode: bytes) -> None:
        """Count a module's source as read, unless a repeat's container lacks it."""
        process = task.process
        source = imported_source(bytecode, process.looked)
        if source is None:
            return
        place = self.resolver.resolve(task, source, follow=True)
        file = place.node
        if not isinstance(file, File) or (self._missing and self._missing.is_placeholder(file)):
            return
        if not self._versions.is_untouched(file) or disk.access(place.path, os.R_OK):
            self.read(process, place)

    def list_folder(self, process: LiveProcess, folder: Folder) -> None:
        """Record that a process lists a folder, and discover all its names."""
        process.listed[folder.path] = process.epoch
        if folder.complete:
            return
        if self._missing and not folder.opaque and disk.access(folder.path, os.R_OK):
            self._missing.need_names(folder)
        self._tree.complete(folder)

    def include(self, task: Task, path: bytes) -> None:
        """Pack a file, or a folder with all below it, that the run may never touch."""
        waiting, seen = [path], set()
        while waiting:
            place = self.at_path(task, waiting.pop())
            node = place.node
            if isinstance(node, File) and self.can_read(node):
                self._versions.ensure_sealed(node)
            elif isinstance(node, Folder) and not node.opaque and node not in seen:
                seen.add(node)
                self._tree.complete(node)
                if not node.complete:
                    self._warn_unreadable(node.path)
                waiting += [node.prefix + name for name in _followed_names(node)]


def _followed_names(folder: Folder) -> list[bytes]:
    """Return a folder's names, without links to folders: one could lead to the whole disk."""
    return [
        name
        for name, node in folder.children.items()
        if node and not (stat.S_ISLNK(node.mode) and os.path.isdir(folder.prefix + name))
    ]
