"""A container's folder as real files, and what has been changed in those."""

import json
import os
import stat
from collections.abc import Iterator, Mapping

from scicase.errors import UsageError
from scicase.file_digest import digest_of_file
from scicase.filestate import is_within
from scicase.modify.checkout_layout import MARKER, layout_of
from scicase.modify.edits import Edit, unreadable
from scicase.modify.links import Places
from scicase.provenance.roles import Roles
from scicase.record import Container, Entry, Recorded
from scicase.store.reader import Reader
from scicase.text import printable

_MAX_MARKER = 10_000


def check_out(
    container: Container, folder: bytes, unit: str, run: str, reader: Reader
) -> list[bytes]:
    """Write the run's folder as it was before the run, without placeholders. Return its files."""
    cwd, layout, written = container.launch.cwd, layout_of(container), []
    try:
        os.makedirs(folder, exist_ok=True)
        if os.listdir(folder):
            raise UsageError(f"{printable(folder)} is not empty.", "Name a new or an empty folder.")
        for shown, entry in layout.items():
            path = os.path.join(folder, os.path.relpath(shown, cwd))
            if entry.is_folder:
                os.mkdir(path)
            elif entry.target:
                os.symlink(entry.target, path)
            else:
                with open(path, "xb") as file:
                    if entry.digest:
                        reader.write_into(file.fileno(), entry.digest, entry.sparse)
                os.chmod(path, entry.mode & 0o777 | stat.S_IRUSR | stat.S_IWUSR)
                os.utime(path, ns=(entry.atime_ns, entry.mtime_ns))
                written.append(path)
        with open(os.path.join(folder, MARKER), "w") as marker:
            json.dump({"sciunit": unit, "run": run}, marker)
    except OSError as error:
        problem = f"Cannot write {printable(error.filename or folder)}: {error.strerror}."
        raise UsageError(problem, "Name a new folder in one that you may write to.") from None
    return written


def checked_out_from(folder: bytes) -> tuple[str, str]:
    """The sciunit's name and the run's UUID."""
    try:
        with open(os.path.join(folder, MARKER), "rb") as marker:
            facts = json.loads(marker.read(_MAX_MARKER))
        return str(facts["sciunit"]), str(facts["run"])
    except (OSError, ValueError, KeyError, TypeError):
        raise UsageError(
            f"{printable(folder)} is no checkout: it has no readable {MARKER.decode()}.",
            "Make one with: scicase checkout RUN FOLDER",
        ) from None


def edits_in_checkout(run: Recorded, folder: bytes) -> list[Edit]:
    """All that has been changed in a checkout of that run."""
    cwd, layout = run.container.launch.cwd, layout_of(run.container)
    roles, places = Roles(run.container), Places(run)
    found = dict(_found(folder, cwd, roles, follow=False))
    new_folders: dict[bytes, bytes] = {}  # For each, where it goes in the container.
    edits = []

    def place_of(path: bytes) -> bytes:
        parent, name = os.path.split(path)
        return os.path.join(new_folders[parent], name) if parent in new_folders else places.of(path)

    for path, (source, status) in found.items():
        edit = _edit(path, layout.get(path), source, status)
        # An earlier release wrote each link as the run had it.
        if edit and not (stat.S_ISLNK(edit.mode) and _is_recorded_link(edit, places)):
            edits.append(edit._replace(path=place_of(path)))
            if stat.S_ISDIR(edit.mode):
                new_folders[path] = edits[-1].path
    folders = {cwd, *(path for path, (_, status) in found.items() if stat.S_ISDIR(status.st_mode))}
    for path, entry in layout.items():
        if path in found or roles.is_tool_cache(path):
            continue
        if os.path.dirname(path) in folders:
            edits.append(Edit(place_of(path), 0))
        elif entry.path == path:  # What lay behind a link stays when the link goes.
            edits.append(Edit(path, 0))
    return places.copies + edits


def _is_recorded_link(edit: Edit, places: Places) -> bool:
    entry = places.links.entries.get(edit.path)
    return entry is not None and entry.target == edit.source


def differences(
    entries: Mapping[bytes, Entry], roles: Roles, inside: bytes, folder: bytes
) -> list[Edit]:
    """What makes the folder `inside`, among those entries, like this machine's `folder`."""
    found = dict(_found(folder, inside, roles, follow=True))
    edits = (_edit(path, entries.get(path), *there) for path, there in found.items())
    below = (path for path in entries if is_within(path, inside) and path != inside)
    gone = (path for path in below if path not in found and not roles.is_tool_cache(path))
    return [*filter(None, edits), *(Edit(path, 0) for path in gone)]


def _found(
    folder: bytes, inside: bytes, roles: Roles, follow: bool
) -> Iterator[tuple[bytes, tuple[bytes, os.stat_result]]]:
    """Each path that `folder` would have at `inside`, with its path here and its state."""
    try:
        for source, status in _walk(folder, follow):
            path = os.path.join(inside, os.path.relpath(source, folder))
            if not roles.is_tool_cache(path) and os.path.basename(path) != MARKER:
                yield path, (source, status)
    except OSError as error:
        raise unreadable(error.filename or folder, error) from None


def _walk(top: bytes, follow: bool) -> Iterator[tuple[bytes, os.stat_result]]:
    """`follow`: a link to a file stands for the file, which the container may not hold."""
    folders = [top]
    for folder in folders:
        for name in sorted(os.listdir(folder)):
            path = os.path.join(folder, name)
            status = os.stat(path, follow_symlinks=follow and os.path.isfile(path))
            yield path, status
            if stat.S_ISDIR(status.st_mode):
                folders.append(path)


def _edit(path: bytes, old: Entry | None, source: bytes, status: os.stat_result) -> Edit | None:
    mode = status.st_mode
    if stat.S_ISDIR(mode):
        return None if old and old.is_folder else Edit(path, mode)
    if stat.S_ISLNK(mode):
        target = os.readlink(source)
        return None if old and old.target == target else Edit(path, mode, target)
    if not stat.S_ISREG(mode):
        return None
    if old and old.is_file and not (old.mode ^ mode) & stat.S_IXUSR:
        mode = old.mode
        is_comparable = old.size == status.st_size and not old.is_placeholder
        try:
            if is_comparable and (not old.size or old.digest == digest_of_file(source)):
                return None
        except OSError as error:
            raise unreadable(source, error) from None
    return Edit(path, mode, source, mtime_ns=status.st_mtime_ns)
