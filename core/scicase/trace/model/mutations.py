"""Records the calls that change the tree."""

import contextlib
import os
import time
from collections.abc import Callable

from scicase.record import Change, Operation
from scicase.trace.linux import disk
from scicase.trace.linux.disk import lstat_or_none
from scicase.trace.linux.tasks import LiveProcess, OnExit
from scicase.trace.model.journal import Journal
from scicase.trace.model.reads import Reads
from scicase.trace.model.resolver import Place
from scicase.trace.model.shadow_tree import File, Folder, Node, ShadowTree, walk
from scicase.trace.model.versions import VersionTracker

_RENAME_EXCHANGE = 2


class Mutations:
    """Each method runs at a call's entry, and has the bytes stored that the call may destroy.

    It returns a function for the call's exit, which records the change if it succeeded, or None if
    the call can change nothing.
    """

    def __init__(
        self,
        tree: ShadowTree,
        versions: VersionTracker,
        reads: Reads,
        journal: Journal,
        on_folder_changed: Callable[[Folder], None],
        on_paths_changed: Callable[[], None],
    ) -> None:
        self._tree = tree
        self._versions = versions
        self._reads = reads
        self._journal = journal
        self._on_folder_changed = on_folder_changed
        self._on_paths_changed = on_paths_changed

    def write(self, process: LiveProcess, place: Place, flags: int) -> OnExit | None:
        """Handle an open that may write to a regular file, or create one."""
        empties = bool(flags & os.O_TRUNC)
        file = place.node
        if not isinstance(file, File):
            if not flags & os.O_CREAT:
                self._reads.look(process, place)
                return None
            return self.make(
                process, place, depends_on_absence=not empties or bool(flags & os.O_EXCL)
            )
        if flags & os.O_CREAT and flags & os.O_EXCL:
            self._reads.look(process, place)
            return None
        self._reads.walked(process, place)
        appends = flags & (os.O_APPEND | os.O_ACCMODE | os.O_TRUNC) == os.O_APPEND | os.O_WRONLY
        if not disk.access(place.path, os.W_OK):
            self._reads.look(process, place)
            return _nothing
        if not empties:
            self._reads.can_read(file)
            if flags & os.O_ACCMODE == os.O_RDWR:
                self._versions.read(process, file)
        self._versions.before_write(process, file, empties, appends)

        def on_exit(result: int) -> None:
            if result >= 0:
                self._versions.after_write(process, file, place.path, empties, appends)
            else:
                self._versions.write_failed(file)

        return on_exit

    def make(
        self, process: LiveProcess, place: Place, depends_on_absence: bool = True
    ) -> OnExit | None:
        """Handle the making of a name.

        Without `depends_on_absence`, the call would do the same if the name were taken, so it does
        not count as missed.
        """
        folder = place.folder
        if folder is None or place.node is not None:
            self._reads.look(process, place)
            return None
        if depends_on_absence:
            self._reads.look(process, place)
        else:
            self._reads.walked(process, place)
        now = time.time_ns()

        def on_exit(result: int) -> None:
            node = self._tree.adopt(folder, place.name) if result >= 0 else None
            if node is None:
                return
            self._on_folder_changed(folder)
            self._reads.made(place)
            made = Change("create", process.id, place.path, node.target, node.mode, now)
            self._journal.add(made)
            if isinstance(node, File):
                self._versions.after_write(process, node, place.path, empties=True, appends=False)

        return on_exit

    def remove(self, process: LiveProcess, place: Place) -> OnExit | None:
        """Handle an unlink or an rmdir."""
        self._reads.look(process, place)
        if place.folder is None or place.node is None:
            return None
        was_last_link = self._before_removal(process, place)

        def on_exit(result: int) -> None:
            if result >= 0:
                self._remove(process, place, was_last_link)
                self._journal.add(Change("remove", process.id, place.path))

        return on_exit

    def rename(self, process: LiveProcess, old: Place, new: Place, flags: int) -> OnExit | None:
        """Handle a rename, which may replace its target or swap with it."""
        self._reads.look(process, old)
        self._reads.look(process, new)
        if old.folder is None or new.folder is None or old.node is None or old.node is new.node:
            return None
        exchange = bool(flags & _RENAME_EXCHANGE) and new.node is not None
        moves = [(old, new), (new, old)] if exchange else [(old, new)]
        for source, _ in moves:
            self._before_move(process, source)
        replaces = new.node is not None and not exchange
        was_last_link = replaces and self._before_removal(process, new)

        def on_exit(result: int) -> None:
            if result < 0:
                return
            if replaces:
                self._remove(process, new, was_last_link)
            operation: Operation = "exchange" if exchange else "rename"
            self._journal.add(Change(operation, process.id, new.path, old.path))
            for source, _ in moves:
                self._detach(source)
            for source, target in moves:
                self._arrive(process, source, target)

        return on_exit

    def link(self, process: LiveProcess, old: Place | None, new: Place) -> OnExit | None:
        """Handle a hard link, which counts as reading its source."""
        node, folder = old.node if old else None, new.folder
        if old is None or node is None:
            if old:
                self._reads.look(process, old)
            return self.make(process, new)  # A file without a name, from O_TMPFILE, may get one.
        self._reads.read(process, old)
        self._reads.look(process, new)
        if folder is None or new.node is not None:
            return None

        def on_exit(result: int) -> None:
            if result >= 0:
                self._tree.attach(folder, new.name, node)
                self._on_folder_changed(folder)
                self._journal.add(Change("link", process.id, new.path, old.path))
                if isinstance(node, File):
                    self._versions.metadata_changed(node)

        return on_exit

    def set_attributes(self, process: LiveProcess, place: Place) -> OnExit | None:
        """Handle a change of mode, owner, times or extended attributes."""
        self._reads.look(process, place)
        node = place.node
        if node is None:
            return None
        self._tree.record_xattrs(node, place.path)
        if isinstance(node, File):
            self._versions.before_attributes(node)
        before = lstat_or_none(place.path)
        entangle_if_xattrs(process, place.path)

        def on_exit(result: int) -> None:
            if result >= 0:
                node.changed = True
                entangle_if_xattrs(process, place.path)
                now = os.lstat(disk.real(place.path))
                mtime = (
                    None if before and before.st_mtime_ns == now.st_mtime_ns else now.st_mtime_ns
                )
                self._journal.add(
                    Change("attributes", process.id, place.path, b"", now.st_mode, mtime)
                )
                if isinstance(node, File):
                    self._versions.metadata_changed(node)

        return on_exit

    def _before_removal(self, process: LiveProcess, place: Place) -> bool:
        """Store what a removal would destroy. Return whether the name is its file's last link."""
        if isinstance(place.node, Folder):
            self._reads.list_folder(process, place.node)  # Only an empty one can go.
        elif isinstance(place.node, File):
            self._versions.before_removal(process, place.node)
            status = lstat_or_none(place.path)
            return status is not None and status.st_nlink == 1
        return False

    def _remove(self, process: LiveProcess, place: Place, was_last_link: bool) -> None:
        self._detach(place)
        file = place.node
        if not isinstance(file, File):
            return
        if file.names:
            self._versions.unlinked(process, file, place.path)
        elif was_last_link:
            self._versions.removed(file)
            self._tree.forget_inode(file)

    def _detach(self, place: Place) -> None:
        assert place.folder is not None
        self._tree.detach(place.folder, place.name)
        self._on_folder_changed(place.folder)
        if not isinstance(place.node, File):
            self._on_paths_changed()

    def _before_move(self, process: LiveProcess, place: Place) -> None:
        if isinstance(place.node, File):
            self._reads.read(process, place)
        for file in self._written_below(place.node):
            self._versions.read(process, file)

    def _arrive(self, process: LiveProcess, source: Place, target: Place) -> None:
        node = source.node
        assert node is not None
        assert target.folder is not None
        self._tree.attach(target.folder, target.name, node)
        self._on_folder_changed(target.folder)
        if isinstance(node, File):
            self._versions.moved(process, node, target.path)
        elif isinstance(node, Folder):
            for folder, name, file in walk(node):
                if isinstance(file, File) and self._versions.was_written(file):
                    self._versions.moved(process, file, folder.prefix + name)
                elif isinstance(file, File):
                    self._versions.metadata_changed(file)

    def _written_below(self, node: Node | None) -> list[File]:
        below = walk(node) if isinstance(node, Folder) else ()
        return [f for _, _, f in below if isinstance(f, File) and self._versions.was_written(f)]


def entangle_if_xattrs(process: LiveProcess, path: bytes) -> None:
    """Mark a process that meets `user.` attributes, which the journal does not follow."""
    with contextlib.suppress(OSError):
        if any(
            name.startswith("user.")
            for name in os.listxattr(disk.real(path), follow_symlinks=False)
        ):
            process.entangled = "uses extended attributes"


def _nothing(result: int) -> None:
    """Ask for the exit stop of a call that will fail, so that a repeat can correct its error."""
