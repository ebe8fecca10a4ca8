"""What a repeat's container does not hold: it is borrowed, or the run is stopped."""

import os
import re
from collections.abc import Callable

from scicase.filestate import name_mark, signature, split_marks
from scicase.trace.debug_log import decoded, log
from scicase.trace.linux import disk
from scicase.trace.model.shadow_tree import File, Folder
from scicase.trace.protocol import Answer, Borrow, BorrowReply, Question, Sandbox, is_mounted


class MissingFileError(Exception):
    """A repeat is about to use something that its container does not hold."""

    def __init__(self, path: bytes) -> None:
        self.path = path


class MissingFiles:
    """Knows what the container lacks.

    Each `need_` method borrows it, or raises MissingFileError. A path's *origin* is where it was at
    the start of the run, before any folder moved.
    """

    def __init__(self, sandbox: Sandbox, ask: Callable[[Question], Answer]) -> None:
        self._ask = ask if sandbox.borrow else None
        self._placeholders = set(sandbox.placeholders)
        self._complete = set(sandbox.complete_folders)
        self._mounted = sandbox.mounted
        self._dispensable = sandbox.dispensable
        self._unseen = dict(sandbox.unseen)
        self._marks: dict[bytes, set[str]] = {}
        self._tried: set[bytes] = set()
        self.left_out: dict[bytes, bytes] = {}  # Absent only because the container lacks them.

    def fetch(self, path: bytes, origin: bytes) -> bool:
        """Try to borrow a name that is absent from the tree. Return whether it is there now."""
        if origin in self._tried or not (self._ask or self._unseen) or self.is_mounted(origin):
            return False
        self._tried.add(origin)
        if self._borrow(Borrow(path, origin, "name")):
            return True
        folder, name = os.path.split(origin)
        if folder not in self._marks:
            self._marks[folder] = split_marks(self._unseen.get(folder, ""))
        if name_mark(name) in self._marks[folder]:
            if re.search(self._dispensable, origin + b"/"):
                log(f"{decoded(origin)} was there in the audit, but programs do without it")
            else:
                log(f"{decoded(origin)} was there in the audit, which did not use it")
                self.left_out[path] = origin
        return False

    def is_mounted(self, path: bytes) -> bool:
        """Whether a path shows this machine's files, through --mount."""
        return is_mounted(path, self._mounted)

    def is_placeholder(self, file: File) -> bool:
        """Whether the container has the file's name but not its bytes."""
        return file.entry is not None and file.entry.path in self._placeholders

    def knows_names(self, folder: Folder) -> bool:
        """Whether the tree has every name that the folder had."""
        return (
            folder.entry is None
            or folder.entry.path in self._complete
            or self.is_mounted(folder.entry.path)
        )

    def need_absence(self, path: bytes) -> None:
        """Check that an absent path was absent in the audit too, and not just left out."""
        if path in self.left_out:
            raise MissingFileError(self.left_out[path])

    def need_bytes(self, file: File) -> None:
        """Make sure that a file has its real bytes."""
        if file.entry and self.is_placeholder(file):
            if not self._borrow(Borrow(file.path, file.entry.path, "bytes")):
                raise MissingFileError(file.entry.path)
            self._placeholders.remove(file.entry.path)
            file.signature = signature(os.lstat(disk.real(file.path)))

    def need_names(self, folder: Folder) -> None:
        """Make sure that a folder has all its names."""
        if folder.entry and not self.knows_names(folder):
            if not self._borrow(Borrow(folder.path, folder.entry.path, "listing")):
                raise MissingFileError(folder.entry.path)
            self._complete.add(folder.entry.path)

    def _borrow(self, request: Borrow) -> bool:
        answer = self._ask(request) if self._ask else BorrowReply(False)
        assert isinstance(answer, BorrowReply)
        self._placeholders.update(answer.placeholders)
        return answer.done
