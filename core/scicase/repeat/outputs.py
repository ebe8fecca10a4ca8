"""Writes a run's outputs into a folder of the user's."""

import os
import stat
from collections.abc import Container

from scicase.atomic_write import clear_drafts, new_file, new_link
from scicase.errors import UsageError
from scicase.filestate import is_within
from scicase.modify.links import Links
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
    """Return the files and links written. One of the same name is replaced, never followed.

    No link that is written leads out of the folder, where the user's originals are.
    """
    check_destination(folder)
    cwd, saved = run.head.cwd, []
    destination = folder
    outputs = {entry.path: entry for entry in RunFiles(run).left_behind()}
    has_links = any(entry.target for entry in outputs.values())
    links = Links(run.container, run.results.written) if has_links and run.container else None
    cleared = set()
    try:
        os.makedirs(folder, exist_ok=True)
        for entry in outputs.values():
            inside, relative = is_within(entry.path, cwd), _saved_path(entry.path, cwd)
            destination = os.path.join(folder, relative)
            if entry.is_folder and inside:
                _make_folders(folder, relative)
            elif entry.target or (entry.stored and entry.digest):
                _make_folders(folder, os.path.dirname(relative))
                if (parent := os.path.dirname(destination)) not in cleared:
                    clear_drafts(parent)
                    cleared.add(parent)
                kept = _for_link(entry, links, outputs, cwd) if links and entry.target else entry
                _write(kept, destination, run.reader)
                saved.append(destination)
    except OSError as error:
        problem = f"Cannot write {printable(destination)}: {error.strerror}."
        raise UsageError(
            problem, "The run is stored; save its outputs to an empty folder."
        ) from None
    return saved


def _saved_path(path: bytes, cwd: bytes) -> bytes:
    return os.path.relpath(path, cwd) if is_within(path, cwd) else ELSEWHERE + path


def _for_link(link: Entry, links: Links, outputs: Container[bytes], cwd: bytes) -> Entry:
    """A link to where its target is or would be saved; or else a copy of the input behind it."""
    target, behind = links.target(link), links.behind(link.path)
    here, there = (b"/" + _saved_path(path, cwd) for path in (link.path, target))
    relative = os.path.relpath(there, os.path.dirname(here))
    is_input = behind and behind.stored and behind.digest and target not in outputs
    if behind and is_input and relative != os.path.normpath(link.target):
        return behind
    return link._replace(target=relative)


def _make_folders(top: bytes, relative: bytes) -> None:
    for name in filter(None, relative.split(b"/")):
        top = os.path.join(top, name)
        if not (os.path.lexists(top) and stat.S_ISDIR(os.lstat(top).st_mode)):
            os.mkdir(top)  # Fails for a link, which an earlier output could have put there.


def _write(entry: Entry, destination: bytes, reader: Reader) -> None:
    if entry.digest is None:
        new_link(destination, entry.target)
        return
    with new_file(destination, entry.mode & 0o777) as descriptor:
        reader.write_into(descriptor, entry.digest, entry.sparse)
