"""Writes a run's outputs into a folder of the user's."""

import os
import stat

from scicase.errors import UsageError
from scicase.filestate import is_within
from scicase.record import Entry
from scicase.store.reader import Reader
from scicase.store.stored_run import StoredRun
from scicase.text import printable
from scicase.views.files import RunFiles

ELSEWHERE = b"_elsewhere"
"""Outputs from outside the run's folder go below this, by their absolute path."""


def check_destination(folder: bytes) -> None:
    existing = os.path.abspath(folder)
    while not os.path.lexists(existing):
        existing = os.path.dirname(existing)
    if not (os.path.isdir(existing) and os.access(existing, os.W_OK | os.X_OK)):
        raise UsageError(
            f"Cannot write outputs to {printable(folder)}: {printable(existing)} is not a folder "
            "that you may write to.",
            "Choose another folder.",
        )


def save_outputs(run: StoredRun, folder: bytes) -> list[bytes]:
    """Return the files and links written. One of the same name is replaced, never followed."""
    check_destination(folder)
    cwd, saved = run.head.cwd, []
    destination = folder
    try:
        os.makedirs(folder, exist_ok=True)
        for entry in RunFiles(run).left_behind():
            inside = is_within(entry.path, cwd)
            relative = os.path.relpath(entry.path, cwd) if inside else ELSEWHERE + entry.path
            destination = os.path.join(folder, relative)
            if entry.is_folder and inside:
                _make_folders(folder, relative)
            elif entry.target or (entry.stored and entry.digest):
                _make_folders(folder, os.path.dirname(relative))
                _write(entry, destination, run.reader)
                saved.append(destination)
    except OSError as error:
        problem = f"Cannot write {printable(destination)}: {error.strerror}."
        raise UsageError(
            problem, "The run is stored; save its outputs to an empty folder."
        ) from None
    return saved


def _make_folders(top: bytes, relative: bytes) -> None:
    for name in filter(None, relative.split(b"/")):
        top = os.path.join(top, name)
        if not (os.path.lexists(top) and stat.S_ISDIR(os.lstat(top).st_mode)):
            os.mkdir(top)  # Fails for a link, which an earlier output could have put there.


def _write(entry: Entry, destination: bytes, reader: Reader) -> None:
    draft = os.path.join(os.path.dirname(destination), b".scicase-" + os.urandom(8).hex().encode())
    try:
        if entry.digest is None:
            os.symlink(entry.target, draft)
        else:
            descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, entry.mode & 0o777)
            try:
                reader.write_into(descriptor, entry.digest, entry.sparse)
            finally:
                os.close(descriptor)
        os.replace(draft, destination)
    finally:
        if os.path.lexists(draft):
            os.unlink(draft)
