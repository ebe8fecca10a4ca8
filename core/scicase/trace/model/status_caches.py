"""Packs the files that git and DVC only look at in an audit, but would read in a repeat.

Both remember each file's inode number, and hash a file anew when that has changed, as it has in
any copy. Other programs that look at a file, such as `ls`, still get only a placeholder.
"""

import os
from collections.abc import Callable
from typing import NamedTuple

from scicase.filestate import is_within
from scicase.git_index import INDEX_NAME, GitIndex
from scicase.record import Entry
from scicase.trace.debug_log import decoded, log
from scicase.trace.linux import disk
from scicase.trace.linux.tasks import LiveProcess
from scicase.trace.model.resolver import Place
from scicase.trace.model.shadow_tree import File
from scicase.trace.model.versions import VersionTracker
from scicase.trace.protocol import InitialEntry, Message

# A repeat refreshes git's index, so git's files are needed only where that cannot be done, as in
# an exported image. That is not worth a large repository's size.
_LARGEST_FOR_GIT, _MOST_FOR_GIT = 10_000_000, 100_000_000


class _Checks(NamedTuple):
    """What one process is known to check."""

    indexes: list[GitIndex]
    dvc_projects: list[bytes]


class StatusCaches:
    def __init__(self, post: Callable[[Message], None], versions: VersionTracker) -> None:
        self._post = post
        self._versions = versions
        self._indexes: dict[int | None, GitIndex | None] = {}  # By version.
        self._room_for_git = _MOST_FOR_GIT
        self.checkers: dict[LiveProcess, _Checks] = {}

    def opened(self, process: LiveProcess, file: File, path: bytes) -> None:
        """A process that reads DVC's settings or git's index goes on to check files by status."""
        if path.endswith(b"/.dvc/config"):
            project = os.path.dirname(os.path.dirname(path))
            self.checkers.setdefault(process, _Checks([], [])).dvc_projects.append(project)
        elif INDEX_NAME.search(path) and (index := self._index(file, path)):
            indexes = self.checkers.setdefault(process, _Checks([], [])).indexes
            if index not in indexes:
                indexes.append(index)

    def _index(self, file: File, path: bytes) -> GitIndex | None:
        version = self._versions.version(file)
        if version not in self._indexes:
            try:
                with open(disk.real(path), "rb") as source:
                    self._indexes[version] = GitIndex(source)
            except (OSError, ValueError):
                self._indexes[version] = None
        return self._indexes[version]

    def looked_at(self, process: LiveProcess, place: Place, file: File) -> None:
        """One of the `checkers` has asked for a file's status."""
        entry = file.entry
        if entry is None or not entry.size or not self._versions.is_untouched(file):
            return
        tool = self._tool_that_checks(self.checkers[process], place, entry)
        if tool and disk.access(place.path, os.R_OK):
            log(f"packed {decoded(place.path)}, which {tool} would read in a copy", process)
            self._post(InitialEntry(entry._replace(packed_for=tool)))
            self._versions.ensure_sealed(file)

    def _tool_that_checks(self, checks: _Checks, place: Place, entry: Entry) -> str:
        for project in checks.dvc_projects:
            # DVC may reach a file through a link into its cache, which can lie anywhere.
            is_in_project = any(is_within(path, project) for path in (place.path, *place.passed))
            if is_in_project and b"/.git/" not in place.path:
                return "dvc"
        if entry.size > min(_LARGEST_FOR_GIT, self._room_for_git):
            return ""
        if any(i.has_unchanged(place.path, entry.size, entry.mtime_ns) for i in checks.indexes):
            self._room_for_git -= entry.size
            return "git"
        return ""
