"""Parts of the model that also log their decisions, for SCICASE_DEBUG.

They only watch. None may resolve a path or examine a file, which would add to the record.
"""

from scicase.filestate import KERNEL_FOLDERS, is_within
from scicase.record import Change
from scicase.trace.debug_log import decoded, log
from scicase.trace.linux.tasks import LiveProcess
from scicase.trace.model.external import ExternalUse
from scicase.trace.model.journal import Journal
from scicase.trace.model.reads import Reads
from scicase.trace.model.resolver import Place
from scicase.trace.model.shadow_tree import File, Folder
from scicase.trace.model.versions import VersionTracker

_VERBS = {
    "create": "created",
    "remove": "removed",
    "rename": "renamed",
    "exchange": "exchanged",
    "link": "linked",
    "attributes": "changed the attributes of",
}


class LoggedReads(Reads):
    """Logs what each path led to, and whether it was looked at, missed or listed."""

    def look(self, process: LiveProcess, place: Place) -> None:
        """Log the look first, since it may end the run."""
        path = decoded(place.path)
        if place.opaque:
            log(_not_recorded(place.path), process)
        elif place.looped:
            log(f"missed {path}: too many links", process)
        elif place.node is None:
            log(f"missed {path}", process)
        elif isinstance(place.node, File):
            log(f"looked at {path}, which needs only a placeholder", process)
        else:
            log(f"looked at {path}", process)
        super().look(process, place)

    def walked(self, process: LiveProcess, place: Place) -> None:
        """Log where a path led, if links or ".." took it elsewhere."""
        if place.passed:
            way = ", ".join(map(decoded, place.passed))
            log(f"resolved to {decoded(place.path)} by way of {way}", process)
        super().walked(process, place)

    def can_read(self, file: File, executing: bool = False) -> bool:
        """Log a file whose bytes cannot be had."""
        is_readable = super().can_read(file, executing)
        if not is_readable:
            log(f"not stored: {decoded(file.path)} is unreadable")
        return is_readable

    def list_folder(self, process: LiveProcess, folder: Folder) -> None:
        """Log a listing."""
        log(f"listed {decoded(folder.path)}", process)
        super().list_folder(process, folder)


class LoggedVersions(VersionTracker):
    """Logs each reader and writer of a file. The caller logs the versions as they are sealed."""

    def read(self, process: LiveProcess, file: File) -> bytes | None:
        """Log which version is read."""
        is_own = self._own_draft(process, file) is not None
        covered = super().read(process, file)
        which = "its own unfinished version" if is_own else f"version {self.version(file)}"
        log(f"read {_name(file)}, {which}", process)
        return covered

    def after_write(
        self, process: LiveProcess, file: File, path: bytes, empties: bool, appends: bool
    ) -> None:
        """Log an open for writing."""
        how = "from empty" if empties else "keeping its bytes"
        log(f"writes {decoded(path)}, {how}", process)
        super().after_write(process, file, path, empties, appends)

    def write_failed(self, file: File) -> None:
        """Log an open for writing that failed."""
        log(f"not written: {_name(file)} could not be opened")
        super().write_failed(file)

    def inherit_for_writing(self, process: LiveProcess, file: File, redirected: bool) -> None:
        """Log a writer that got its descriptor from another."""
        log(f"writes {_name(file)}, through an inherited descriptor", process)
        super().inherit_for_writing(process, file, redirected)

    def removed(self, file: File) -> None:
        """Log a draft that goes without becoming a version."""
        history = self._histories.get(file)
        if history and history.draft:
            log(f"not stored: {decoded(history.draft.path)} went before another process saw it")
        super().removed(file)


class LoggedJournal(Journal):
    """Logs each change to the tree's names and attributes."""

    def add(self, change: Change) -> None:
        """Log the change, even if the journal then merges it away."""
        if verb := _VERBS.get(change.operation):
            has_source = change.operation in ("rename", "exchange", "link")
            source = f"{decoded(change.source)} to " if has_source else ""
            log(f"p{change.process} {verb} {source}{decoded(change.path)}")
        super().add(change)


class LoggedExternalUse(ExternalUse):
    """Logs the opens and changes that are never recorded."""

    def opaque_path_used(self, process: LiveProcess, path: bytes, opens: bool) -> None:
        """Log why the path is left out."""
        log(_not_recorded(path), process)
        super().opaque_path_used(process, path, opens)


def _not_recorded(path: bytes) -> str:
    for top in KERNEL_FOLDERS:
        if is_within(path, top):
            return f"not stored: {decoded(path)} is under {decoded(top)}"
    return f"not stored: {decoded(path)} is in Scicase's store"


def _name(file: File) -> str:
    return decoded(file.path) if file.names else "a deleted file"
