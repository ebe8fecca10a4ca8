"""A shadow of the file tree, filled in as the experiment touches it.

A name is examined before any call can change it, so the first sight of it is its state before the
run. Nodes remember where they were at the start, which survives renaming them or their folders.
"""

import os
import stat
from collections.abc import Callable, Iterator
from itertools import count

from scicase.filestate import KERNEL_FOLDERS, describe, file_id, mount_points, signature
from scicase.record import Entry
from scicase.trace.debug_log import decoded, log
from scicase.trace.linux import disk
from scicase.trace.linux.disk import lstat_or_none
from scicase.trace.protocol import InitialEntry, InitialXattrs, Message, RunWarning


class Node:
    """An inode. `entry` is its state before the run, or None if the run made it."""

    __slots__ = ("changed", "entry", "mode", "target", "xattrs_known")

    def __init__(self, mode: int, entry: Entry | None, target: bytes = b"") -> None:
        self.mode = mode
        self.entry = entry
        self.target = target
        self.changed = False
        self.xattrs_known = False


class File(Node):
    """A regular file, with each name that it is known under."""

    __slots__ = ("names", "signature")

    def __init__(self, status: os.stat_result, entry: Entry | None) -> None:
        super().__init__(status.st_mode, entry)
        self.signature = signature(status)
        self.names: list[tuple[Folder, bytes]] = []

    @property
    def path(self) -> bytes:
        """The first of its present names."""
        folder, name = self.names[0]
        return folder.prefix + name


class Folder(Node):
    """A folder, with those of its names that the run has asked about.

    It is `complete` once all its names are known.
    """

    __slots__ = ("children", "complete", "opaque", "parent", "prefix")

    def __init__(self, mode: int, entry: Entry | None, path: bytes, parent: "Folder | None"):
        super().__init__(mode, entry)
        self.prefix = path.rstrip(b"/") + b"/"
        self.parent = parent or self
        self.children: dict[bytes, Node | None] = {}  # None: known to be absent.
        self.complete = False
        self.opaque = False  # Nothing below it is recorded.

    @property
    def path(self) -> bytes:
        """Its present path."""
        return self.prefix[:-1] or b"/"


class ShadowTree:
    """The names that the run has met, each reported to the caller at first sight.

    `originals` holds the nodes by their paths at the start. In a repeat, `fetch` gets each absent
    path and where it would have been at the start, and may make it.
    """

    def __init__(
        self,
        post: Callable[[Message], None],
        store: bytes | None,
        fetch: Callable[[bytes, bytes], bool] | None,
    ) -> None:
        self._post = post
        self._fetch = fetch
        self._opaque = {*KERNEL_FOLDERS, store}
        self._uid = os.geteuid()
        self._mounts = mount_points()
        self._inodes = count(1)
        self._hard_linked: dict[tuple[int, int], File] = {}
        self.originals: dict[bytes, Node] = {}
        self.complete_folders: list[bytes] = []
        root = self._discover(None, b"/", b"/", os.lstat(disk.real(b"/")))
        assert isinstance(root, Folder)
        self.root = root

    def child(self, folder: Folder, name: bytes) -> Node | None:
        """Return what has this name in a folder, examining the real tree the first time."""
        try:
            return folder.children[name]
        except KeyError:
            pass
        path = folder.prefix + name
        origin = folder.entry.path.rstrip(b"/") + b"/" + name if folder.entry else None
        try:
            status = os.lstat(disk.real(path))
        except FileNotFoundError:
            if self._fetch and origin and self._fetch(path, origin):
                return self.child(folder, name)
            folder.children[name] = None
            return None
        except OSError as error:
            log(f"cannot examine {decoded(path)}: {error.strerror}")
            return None  # Not remembered: a chmod may yet open the way.
        if origin is None:
            self._post(RunWarning("outsider", path))
        node = self._discover(folder, path, origin, status)
        self.attach(folder, name, node)
        return node

    def _discover(
        self, folder: Folder | None, path: bytes, origin: bytes | None, status: os.stat_result
    ) -> Node:
        mode = status.st_mode
        target = read_link(path) if stat.S_ISLNK(mode) else b""
        identity = status.st_dev, status.st_ino
        node: Node | None = self._hard_linked.get(identity)
        entry = None
        if origin is not None and node and node.entry:
            entry = node.entry._replace(path=origin)
        elif origin is not None:
            inode = next(self._inodes) if stat.S_ISREG(mode) else 0
            denied = self._denied(path, status)
            entry = describe(origin, status, target, inode, denied, path in self._mounts)
        if isinstance(node, File) and not node.names:
            node.signature = signature(status)  # Removing its other name changed its ctime.
        if node is None:
            node = _new_node(folder, path, status, entry, target)
            if isinstance(node, File) and status.st_nlink > 1:
                self._hard_linked[identity] = node
            elif isinstance(node, Folder):
                node.opaque = path in self._opaque
        if entry and path not in KERNEL_FOLDERS:
            self.originals[entry.path] = node
            self._post(InitialEntry(entry))
        return node

    def _denied(self, path: bytes, status: os.stat_result) -> int:
        """Return the rights that the user lacks on another's file.

        In a repeat they own every file, so those must be recorded.
        """
        if self._uid in (0, status.st_uid) or stat.S_ISLNK(status.st_mode):
            return 0
        return sum(right for right in (os.R_OK, os.W_OK, os.X_OK) if not disk.access(path, right))

    def adopt(self, folder: Folder, name: bytes) -> Node | None:
        """Add what a call has just made."""
        path = folder.prefix + name
        status = lstat_or_none(path)
        if status is None:
            return None
        target = read_link(path) if stat.S_ISLNK(status.st_mode) else b""
        node = _new_node(folder, path, status, None, target)
        self.attach(folder, name, node)
        return node

    def attach(self, folder: Folder, name: bytes, node: Node) -> None:
        """Give a node a name in a folder. For a folder, update the paths of all below it."""
        folder.children[name] = node
        if isinstance(node, File):
            node.names.append((folder, name))
        elif isinstance(node, Folder):
            node.parent = folder
            node.prefix = folder.prefix + name + b"/"
            for inner, inner_name, child in walk(node):
                if isinstance(child, Folder):
                    child.prefix = inner.prefix + inner_name + b"/"

    def detach(self, folder: Folder, name: bytes) -> None:
        """Take a name out of a folder."""
        node = folder.children[name]
        if folder.entry and folder.entry.path.rstrip(b"/") + b"/" + name in self.originals:
            folder.children[name] = None
        else:
            del folder.children[name]  # A million temporary names must not stay in memory.
        if isinstance(node, File):
            node.names.remove((folder, name))

    def forget_inode(self, file: File) -> None:
        """Forget a file whose last link is gone, since its inode number may be used again."""
        self._hard_linked.pop(file_id(file.signature), None)

    def complete(self, folder: Folder) -> None:
        """Discover every name in a folder."""
        if folder.complete or folder.opaque:
            return
        try:
            names = os.listdir(disk.real(folder.path))
        except OSError:
            return
        for name in names:
            self.child(folder, name)
        folder.complete = True
        if folder.entry:
            self.complete_folders.append(folder.entry.path)

    def record_xattrs(self, node: Node, path: bytes) -> None:
        """Report an original file's `user.` attributes, the first time that they matter."""
        if node.xattrs_known or node.entry is None:
            return
        node.xattrs_known = True
        try:
            names = [name for name in os.listxattr(disk.real(path)) if name.startswith("user.")]
            xattrs = tuple(
                (os.fsencode(name), os.getxattr(disk.real(path), name)) for name in names
            )
        except OSError:
            return
        if xattrs and not node.target:
            self._post(InitialXattrs(node.entry.path, xattrs))


def walk(top: Folder) -> Iterator[tuple[Folder, bytes, Node]]:
    """Every known name below `top`, a folder before what it holds."""
    folders = [top]
    while folders:
        folder = folders.pop()
        for name, node in list(folder.children.items()):
            if node is not None:
                yield folder, name, node
                if isinstance(node, Folder):
                    folders.append(node)


def _new_node(
    folder: Folder | None, path: bytes, status: os.stat_result, entry: Entry | None, target: bytes
) -> Node:
    if stat.S_ISREG(status.st_mode):
        return File(status, entry)
    if stat.S_ISDIR(status.st_mode):
        return Folder(status.st_mode, entry, path, folder)
    return Node(status.st_mode, entry, target)


def read_link(path: bytes) -> bytes:
    """Return a link's target, which is empty if it cannot be read."""
    try:
        return os.readlink(disk.real(path))
    except OSError:
        return b""
