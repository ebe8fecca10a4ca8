"""Compares the shadow tree, once the experiment is over, with its start and with the real tree."""

import os
from collections.abc import Iterator
from itertools import islice

from scicase.filestate import KERNEL_FOLDERS, Lstat, describe, name_mark, signature
from scicase.trace.linux import disk
from scicase.trace.model.shadow_tree import File, Folder, ShadowTree, read_link, walk
from scicase.trace.model.versions import VersionTracker
from scicase.trace.protocol import FinalEntry

_MOST_UNSEEN = 100_000  # Of a larger folder, nothing is noted.


def discover_moved(tree: ShadowTree) -> None:
    """Add all that lies in moved folders to the shadow tree.

    It moved with them, and so is among a repeat's results even if no call named it.
    """
    folders = [node for _, _, node in walk(tree.root) if isinstance(node, Folder)]
    for folder in folders:
        if folder.entry and folder.entry.path != folder.path and disk.access(folder.path, os.R_OK):
            for name in os.listdir(disk.real(folder.path)):
                if name not in folder.children:
                    child = tree.child(folder, name)
                    if isinstance(child, Folder):
                        folders.append(child)


def left_behind(tree: ShadowTree, versions: VersionTracker, lstat: Lstat) -> Iterator[FinalEntry]:
    """Yield each name that the run made, changed or moved."""
    for folder, name, node in walk(tree.root):
        path = folder.prefix + name
        written = isinstance(node, File) and versions.was_written(node)
        in_place = tree.originals.get(path) is node or path in KERNEL_FOLDERS
        if (written or node.changed or not in_place) and (status := lstat(path)):
            version = versions.version(node) if isinstance(node, File) else None
            inode = node.entry.inode if node.entry and not written else 0
            yield FinalEntry(describe(path, status, node.target, inode), version)


def removed_paths(tree: ShadowTree) -> tuple[bytes, ...]:
    """Return the paths that were there at the start and are not at the end."""
    present = {folder.prefix + name for folder, name, _ in walk(tree.root)}
    return tuple(sorted(tree.originals.keys() - present - {b"/"}))


def unseen_names(tree: ShadowTree) -> Iterator[tuple[bytes, str]]:
    """Yield each folder that was not listed, with the marks of the names that the run never used.

    With these, a changed run can tell a file that the container lacks from one that never was.
    """
    for origin, folder in sorted(tree.originals.items()):
        if isinstance(folder, Folder) and not folder.complete and not folder.opaque:
            try:
                with os.scandir(disk.real(folder.path)) as entries:
                    names = {entry.name for entry in islice(entries, _MOST_UNSEEN)}
            except OSError:
                continue
            if len(names) < _MOST_UNSEEN:
                yield origin, "".join(sorted(map(name_mark, names - folder.children.keys())))


def changed_by_outsiders(
    tree: ShadowTree, versions: VersionTracker, lstat: Lstat
) -> Iterator[bytes]:
    """Yield the paths that the run relied on, and that changed without any traced call."""
    folders = [tree.root]
    while folders:
        folder = folders.pop()
        for name, node in folder.children.items():
            path = folder.prefix + name
            if node is None:
                if lstat(path):
                    yield path
            elif isinstance(node, File):
                if not versions.is_untouched(node) and _differs(
                    path, node, versions.was_written(node), lstat
                ):
                    yield path
            elif isinstance(node, Folder):
                folders.append(node)
            elif node.target and read_link(path) not in (b"", node.target):
                yield path


def _differs(path: bytes, file: File, written: bool, lstat: Lstat) -> bool:
    if status := lstat(path):
        return not written and signature(status) != file.signature
    try:
        os.lstat(disk.real(path))
    except PermissionError:
        return False
    except OSError:
        pass
    return True
