"""Makes git see a repeat's files as it saw the originals.

In the audit, git trusted the status of most tracked files. Without this it would read their
copies, fetch their blobs to compare them with, and run filters, none of which the audit did.
"""

import os
import stat
from collections.abc import Callable

from scicase.git_index import INDEX_NAME, GitIndex
from scicase.record import Container, Entry, Trace


def refresh_git_indexes(root: bytes, container: Container, trace: Callable[[], Trace]) -> None:
    """Put the copies' inode numbers and ctimes into each index in the tree at `root`.

    `trace` gives the parent's, which is slow to decode.
    """
    for entry in container.entries:
        if entry.stored and INDEX_NAME.search(entry.path):
            try:
                with open(root + entry.path, "rb") as file:
                    index = GitIndex(file)
            except (OSError, ValueError):
                continue  # Git can then make no more of it than in the audit.
            _refresh(index, root, container, _read_with(entry.path, trace()))
            is_shared = not entry.path.endswith(b"/index")
            _write(root + entry.path, index.as_bytes(is_shared), entry)


def _refresh(index: GitIndex, root: bytes, container: Container, distrusted: set[bytes]) -> None:
    launch = container.launch
    for entry in container.entries:
        size = len(entry.target) if entry.target else entry.size
        if entry.path not in distrusted and index.has_unchanged(entry.path, size, entry.mtime_ns):
            try:
                status = os.lstat(root + entry.path)
            except PermissionError:
                continue  # Nor could git look at it.
            index.adopt_copy(entry.path, status, launch.uid, launch.gid)


def _read_with(index: bytes, trace: Trace) -> set[bytes]:
    """What the index's readers did read. They must do so again, and may find it changed."""
    versions = {number for number, version in enumerate(trace.versions) if version.path == index}
    readers = (process for process in trace.processes if not versions.isdisjoint(process.reads))
    return {trace.versions[number].path for process in readers for number in process.reads}


def _write(path: bytes, data: bytes, entry: Entry) -> None:
    """Git compares the index's time with the files', so that must stay."""
    mode = stat.S_IMODE(os.lstat(path).st_mode)
    os.chmod(path, mode | stat.S_IWUSR)
    with open(path, "r+b") as file:
        file.write(data)
    os.chmod(path, mode)
    os.utime(path, ns=(entry.atime_ns, entry.mtime_ns))
