"""What a checkout holds at each path. No link in it leads out, where the originals are."""

import os
from collections import Counter, defaultdict
from typing import NamedTuple

from scicase.errors import UsageError
from scicase.filestate import is_within
from scicase.modify.links import Links
from scicase.provenance.roles import Roles
from scicase.record import Container, Entry

MARKER = b".scicase-checkout"
_MOST_COPIES = 100  # Of each entry, on average. Folders of links to folders can multiply.


class _Copied(NamedTuple):
    """A folder of the container, and the path at which the checkout shows it."""

    real: bytes
    shown: bytes


def layout_of(container: Container) -> dict[bytes, Entry]:
    """For each path below the run's folder, the entry to write there. Parents come first.

    An entry keeps the path that it has in the container, which differs behind a link.
    """
    return _Layout(container).build()


class _Layout:
    def __init__(self, container: Container) -> None:
        self._cwd = container.launch.cwd
        self._links = Links(container)
        self._roles = Roles(container)
        self._children: dict[bytes, list[Entry]] = defaultdict(list)
        for entry in container.entries:
            folder, name = os.path.split(entry.path)
            if name not in (b"", MARKER):
                self._children[folder].append(entry)
        self._links_to = Counter(self._links.target(e) for e in container.entries if e.target)

    def build(self) -> dict[bytes, Entry]:
        layout: dict[bytes, Entry] = {}
        top = _Copied(self._cwd, self._cwd)
        waiting: list[tuple[_Copied, tuple[_Copied, ...]]] = [(top, (top,))]
        for folder, around in waiting:
            for child in self._children[folder.real]:
                shown = os.path.join(folder.shown, os.path.basename(child.path))
                entry = self._entry_for(child, shown, around)
                if entry is None:
                    continue
                layout[shown] = entry
                if entry.is_folder:
                    inner = _Copied(entry.path, shown)
                    waiting.append((inner, (*around, inner) if child.target else around))
            if len(layout) > _MOST_COPIES * len(self._links.entries):
                raise UsageError(
                    "The run's folder has too many links to folders to be checked out.",
                    "Change its files with: scicase repeat RUN --give PATH=FILE",
                )
        return layout

    def _entry_for(self, entry: Entry, shown: bytes, around: tuple[_Copied, ...]) -> Entry | None:
        """`around` are the run's folder and the linked folders that `shown` lies in."""
        found: Entry | None = entry
        if entry.target:
            target = self._links.target(entry)
            home = next((copied for copied in around if is_within(target, copied.real)), None)
            if home and not self._needs_a_copy(target, shown):
                there = os.path.join(home.shown, os.path.relpath(target, home.real))
                return _link(entry, shown, there)
            found = self._links.behind(entry.path)
        if found and found.is_folder:
            circle = next((copied for copied in around if copied.real == found.path), None)
            return _link(entry, shown, circle.shown) if circle else found
        return found if found and found.is_file and not found.is_placeholder else None

    def _needs_a_copy(self, target: bytes, shown: bytes) -> bool:
        """An edit through the link would change its twins too, or what a commit passes over."""
        if self._roles.is_tool_cache(target) and not self._roles.is_tool_cache(shown):
            return True
        return self._links_to[target] > 1 and target in self._links.entries


def _link(entry: Entry, shown: bytes, there: bytes) -> Entry:
    target = os.path.relpath(there, os.path.dirname(shown))
    return entry._replace(mode=0o120777, target=target)
