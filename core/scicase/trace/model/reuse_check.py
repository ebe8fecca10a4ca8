"""Checks whether the tree, as it is now, has all that a cached step found."""

import os
import stat
import time
from itertools import pairwise

from blake3 import blake3

from scicase.filestate import KERNEL_FOLDERS, made_during
from scicase.trace.debug_log import decoded
from scicase.trace.linux import disk, ipc
from scicase.trace.linux.disk import lstat_or_none
from scicase.trace.model.locks import Locks
from scicase.trace.model.missing import MissingFiles
from scicase.trace.model.shadow_tree import File, Folder, Node, ShadowTree
from scicase.trace.model.versions import VersionTracker
from scicase.trace.protocol import CacheEntry, Condition

_BLOCK = 1 << 20


class ReuseCheck:
    """Holds a cache entry's conditions against the shadow tree and the real files."""

    def __init__(
        self, tree: ShadowTree, versions: VersionTracker, missing: MissingFiles, locks: Locks
    ) -> None:
        self._locks = locks
        self._tree = tree
        self._versions = versions
        self._missing = missing
        self._started_ns = time.time_ns()
        self._digests: dict[int | None, str] = {}

    def mismatch(self, entry: CacheEntry) -> str | None:
        """Return why an entry does not fit, in words for the debug log, or None if it does."""
        folders: dict[bytes, Folder] = {}
        for condition in entry.conditions:  # Each folder comes before what it holds.
            parent, name = os.path.split(condition.path)
            node = self._tree.child(folders[parent], name) if name else self._tree.root
            if difference := self._difference(condition, node):
                return f"{decoded(condition.path)} {difference}"
            if isinstance(node, Folder):
                folders[condition.path] = node
                if condition.names is not None and self._names(node) != condition.names:
                    return f"{decoded(condition.path)} has other names, or unknown ones"
        if not (_is_in_order(entry.ages) and _is_in_order(entry.folder_ages)):
            return "the times of the files that it used are in another order"
        if path := next(filter(self._locks.is_held, entry.locked), None):
            return f"{decoded(path)} is locked now"
        if key := next(filter(ipc.exists, entry.objects), None):
            return f"{decoded(key)} exists now"
        return None

    def _difference(self, condition: Condition, node: Node | None) -> str | None:
        if self._missing.is_mounted(condition.path):
            return "is mounted, so the container does not say what is there"
        if not condition.mode:
            is_absent = node is None and condition.path not in self._missing.left_out
            return None if is_absent else "was absent then"
        if node is None:
            return "is absent now"
        is_written = isinstance(node, File) and self._versions.was_written(node)
        if node.entry and node.entry.path == condition.path and not (node.changed or is_written):
            return None if condition.as_original else "is different in this container"
        status = lstat_or_none(condition.path)
        if status is None or (status.st_mode, node.target) != (condition.mode, condition.target):
            return "has another type, mode or target"
        if isinstance(node, File):
            return self._file_difference(condition, node, status)
        return None if self._has_date(condition, node, status.st_mtime_ns) else "has another date"

    def _has_date(self, condition: Condition, node: Node, mtime_ns: int) -> bool:
        """Whether a folder or a link has the date that a step gave it then, or again has none."""
        if condition.mtime_ns != 0:
            return condition.mtime_ns in (None, mtime_ns)
        is_as_unpacked = node.entry is not None and node.entry.mtime_ns == mtime_ns
        was_never_set = not node.changed
        return (
            was_never_set
            or is_as_unpacked
            or made_during(mtime_ns, self._started_ns, time.time_ns())
        )

    def _file_difference(
        self, condition: Condition, file: File, status: os.stat_result
    ) -> str | None:
        if status.st_nlink != condition.links:
            return "has another number of hard links"
        if condition.size not in (None, status.st_size):
            return "has another size"
        if condition.mtime_ns == 0:
            if not made_during(status.st_mtime_ns, self._started_ns, time.time_ns()):
                return "was not written during this run"
        elif condition.mtime_ns not in (None, status.st_mtime_ns):
            return "has another modification time"
        if condition.digest is not None and condition.digest != self._digest(file):
            return "has other bytes, or unknown ones"
        return None

    def _digest(self, file: File) -> str | None:
        if self._missing.is_placeholder(file) and not self._versions.was_written(file):
            return None
        version = self._versions.ensure_sealed(file).number
        if self._versions.is_changing(file) or not disk.access(file.path, os.R_OK):
            return None
        if version not in self._digests:
            hasher = blake3()
            with open(disk.real(file.path), "rb", buffering=0) as source:
                while block := source.read(_BLOCK):
                    hasher.update(block)
            self._digests[version] = hasher.hexdigest()
        return self._digests[version]

    def _names(self, folder: Folder) -> tuple[tuple[bytes, int], ...] | None:
        if not self._missing.knows_names(folder):
            return None
        self._tree.complete(folder)
        present = (
            (name, stat.S_IFMT(node.mode))
            for name, node in folder.children.items()
            if node and folder.prefix + name not in KERNEL_FOLDERS
        )
        return tuple(sorted(present)) if folder.complete else None


def _is_in_order(ages: tuple[tuple[bytes, ...], ...]) -> bool:
    times = [[os.lstat(disk.real(path)).st_mtime_ns for path in equals] for equals in ages]
    return all(max(older) <= min(newer) for older, newer in pairwise(times))
