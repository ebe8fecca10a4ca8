"""A container's folder as real files, and what has been changed in those."""

import json
import os
import stat
from collections.abc import Iterator

from blake3 import blake3

from scicase.errors import UsageError
from scicase.filestate import is_within
from scicase.modify.edits import Edit, unreadable
from scicase.provenance.roles import Roles
from scicase.record import Container, Entry
from scicase.store.reader import Reader
from scicase.text import printable

MARKER = b".scicase-checkout"
_MAX_MARKER = 10_000


def check_out(
    container: Container, folder: bytes, unit: str, run: str, reader: Reader
) -> list[bytes]:
    """Write the run's folder as it was before the run, without placeholders. Return its files."""
    cwd, written = container.launch.cwd, []
    try:
        os.makedirs(folder, exist_ok=True)
        if os.listdir(folder):
            raise UsageError(f"{printable(folder)} is not empty.", "Name a new or an empty folder.")
        for entry in _held_below(container, cwd):
            path = os.path.join(folder, os.path.relpath(entry.path, cwd))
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


def differences(
    container: Container, inside: bytes, folder: bytes, is_checkout: bool
) -> list[Edit]:
    """What makes the container's folder `inside` like this machine's `folder`."""
    entries = {entry.path: entry for entry in container.entries}
    roles, edits, present = Roles(container), [], set()
    try:
        for source, status in _walk(folder, follow=not is_checkout):
            path = os.path.join(inside, os.path.relpath(source, folder))
            present.add(path)
            is_aside = roles.is_bookkeeping(path, written=True) or os.path.basename(path) == MARKER
            if not is_aside and (edit := _edit(path, entries.get(path), source, status)):
                edits.append(edit)
    except OSError as error:
        raise unreadable(error.filename or folder, error) from None
    below = (e for e in container.entries if is_within(e.path, inside) and e.path != inside)
    expected = _held_below(container, inside) if is_checkout else below
    gone = [
        e.path
        for e in expected
        if e.path not in present and not roles.is_bookkeeping(e.path, written=True)
    ]
    return edits + [Edit(path, 0) for path in gone]


def _held_below(container: Container, folder: bytes) -> Iterator[Entry]:
    for entry in container.entries:
        is_held = entry.is_folder or entry.target or (entry.is_file and not entry.is_placeholder)
        is_marker = os.path.basename(entry.path) == MARKER
        if is_held and not is_marker and is_within(entry.path, folder) and entry.path != folder:
            yield entry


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
        if is_comparable and (not old.size or old.digest == digest_of_file(source)):
            return None
    return Edit(path, mode, source, mtime_ns=status.st_mtime_ns)


def digest_of_file(path: bytes) -> str:
    hasher = blake3()
    with open(path, "rb") as file:
        while block := file.read(1 << 20):
            hasher.update(block)
    return hasher.hexdigest()
