"""Follows a path through the shadow tree the way the kernel does."""

import os
import re
from collections.abc import Callable
from typing import NamedTuple

from scicase.trace.linux import disk
from scicase.trace.linux.tasks import LiveProcess, Task, names_a_file
from scicase.trace.model.shadow_tree import Folder, Node, ShadowTree

_MAX_LINKS = 40
_CACHE_LIMIT = 100_000
PROCESS_LINK = re.compile(rb"/proc/\d+(/task/\d+)?/(cwd|root|exe|fd/\d+|map_files/.*)")


class Place(NamedTuple):
    """Where a path leads.

    With a `folder`, `name` is or could be made in it. Without one, the walk broke off at `path`,
    or `path` is `opaque`: inside /proc, /sys, /dev or the store.
    """

    path: bytes
    node: Node | None
    folder: Folder | None
    name: bytes
    passed: tuple[bytes, ...]  # Links, and folders left by "..", that the walk depended on.
    opaque: bool = False
    looped: bool = False  # It ends at a link that the kernel would not follow any more.


_Known = tuple[Place, dict[bytes, Node | None], bytes, Node | None]
"""A walk's result, then the children of the folder where it ended, the name there, and its node."""


class Resolver:
    """Resolves paths, and remembers the walks that may be asked for again."""

    def __init__(self, tree: ShadowTree) -> None:
        self._tree = tree
        # Told the name of each entry of /proc that a path leads through, other than "self".
        self.on_proc_entry: Callable[[LiveProcess, bytes], None] = lambda process, name: None
        self._folders: dict[bytes, tuple[Folder, tuple[bytes, ...]]] = {}
        # By whether a last link is followed. Each holds while the name where it ended is the same.
        self._places: tuple[dict[bytes, _Known], dict[bytes, _Known]] = {}, {}

    def forget(self) -> None:
        """Drop the remembered walks, after a folder or a link was moved or removed."""
        for remembered in (self._folders, *self._places):
            remembered.clear()

    def resolve(self, task: Task, path: bytes, follow: bool) -> Place:
        """Return where an absolute path leads. `follow` says whether a last link is followed."""
        known = self._places[follow].get(path)
        if known is not None:
            place, children, name, node = known
            if children.get(name, self) is node:
                return place
        head, _, name = path.rpartition(b"/")
        parent = self._folders.get(head)
        if parent is None or name in (b"", b".", b".."):
            return self._walk(task, path, follow)
        folder, passed = parent
        is_familiar = name in folder.children  # Most data is named once, and is not worth keeping.
        node = self._tree.child(folder, name)
        if node is not None and node.target and follow:
            return self._walk(task, path, follow)
        place = Place(folder.prefix + name, node, folder, name, passed)
        if is_familiar:
            self._remember_place(path, follow, (place, folder.children, name, node))
        return place

    def _remember_place(self, path: bytes, follow: bool, known: _Known) -> None:
        places = self._places[follow]
        if len(places) > _CACHE_LIMIT:
            places.clear()
        places[path] = known

    def _walk(self, task: Task, path: bytes, follow: bool) -> Place:
        """Resolve a path name by name, from the root."""
        path = disk.without_root(path)
        folder = self._tree.root
        passed: list[bytes] = []
        ahead = _components(path)
        # Only the folder of the path as given is remembered, and never one reached through /proc.
        head, _, last = path.rpartition(b"/")
        may_remember = last not in (b"", b".", b"..")
        as_asked, follow = follow, follow or not last
        links, is_plain = 0, True
        while ahead:
            name = ahead.pop()
            if name == b".":
                continue
            if name == b"..":
                passed.append(folder.path)
                folder = folder.parent
                continue
            if may_remember and not ahead:
                may_remember = False
                self._remember_folder(head, folder, passed)
            here = folder.prefix + name
            node = self._tree.child(folder, name)
            if node is not None and node.target and (ahead or follow):
                if (links := links + 1) > _MAX_LINKS:
                    return Place(here, None, None, b"", (*passed, here), looped=True)
                passed.append(here)
                folder = self._tree.root if node.target.startswith(b"/") else folder
                ahead += _components(node.target)
            elif not ahead or not isinstance(node, Folder):
                if ahead:  # The walk breaks off at something that is absent or is no folder.
                    place = Place(here, None, None, b"", (*passed, here) if node else tuple(passed))
                else:
                    place = Place(here, node, folder, name, tuple(passed))
                if is_plain:
                    self._remember_place(path, as_asked, (place, folder.children, name, node))
                return place
            elif node.opaque:
                may_remember = is_plain = False
                links += 1
                end = _cross_opaque(task, here, ahead, follow, self.on_proc_entry)
                if end is not None or links > _MAX_LINKS:
                    return Place(
                        end or here, None, None, b"", tuple(passed), opaque=True, looped=end is None
                    )
                folder = self._tree.root
            else:
                folder = node
        return Place(folder.path, folder, None, b"", tuple(passed))

    def _remember_folder(self, head: bytes, folder: Folder, passed: list[bytes]) -> None:
        if len(self._folders) > _CACHE_LIMIT:
            self.forget()
        self._folders[head] = folder, tuple(passed)


def _components(path: bytes) -> list[bytes]:
    """Return a path's names, last first, so that the walk pops from the end."""
    return [name for name in reversed(path.split(b"/")) if name]


def _cross_opaque(
    task: Task,
    top: bytes,
    ahead: list[bytes],
    follow: bool,
    on_proc_entry: Callable[[LiveProcess, bytes], None],
) -> bytes | None:
    """Walk on below an opaque folder, in the real tree.

    Return where the path ends, or None after rewriting `ahead` to go on from the root.
    """
    here = top
    while ahead:
        name = ahead.pop()
        if name == b"..":
            here = os.path.dirname(here)
            if len(here) < len(top):
                ahead += _components(here)
                return None
        elif here == b"/proc" and name in (b"self", b"thread-self") and (ahead or follow):
            here += b"/%d" % (task.process.pid if name == b"self" else task.tid)
        elif name != b".":
            if here == b"/proc":
                on_proc_entry(task.process, name)
            link = here + b"/" + name
            try:
                target = os.readlink(disk.real(link)) if ahead or follow else None
                if target and PROCESS_LINK.fullmatch(link):
                    target = disk.seen(target) if names_a_file(link, target) else None
                    if target is None:
                        return link
            except OSError:
                target = None
            if target:
                ahead += _components(os.path.join(here, target))
                return None
            here = link
    return here
