"""Checks the files that a user gives against what the run used."""

import os
import stat
from collections.abc import Iterable, Mapping
from functools import cached_property

from scicase.arguments import Replacement
from scicase.errors import UsageError
from scicase.filestate import KERNEL_FOLDERS, is_within, name_mark, split_marks
from scicase.modify.checkout import differences
from scicase.modify.edits import Edit, unreadable
from scicase.modify.links import Links, Places
from scicase.modify.supply import recognise
from scicase.provenance.listings import data_listings
from scicase.provenance.roles import Roles
from scicase.record import STDIN, Entry, Recorded
from scicase.text import command_line, printable, short_path

_SEARCHED_BYTES = 1 << 20
_MOST_COMPARED = 20_000


def edits_for(
    run: Recorded, name: str, replacements: Mapping[bytes, Replacement], words: Iterable[bytes]
) -> list[Edit]:
    """The edits that put the given files in place. One that the run cannot use is refused.

    `words` are the new arguments and variables, which may lead the run to new files.
    """
    container, edits = run.container, []
    usage, places, roles = _Usage(run, name), Places(run), Roles(container)
    recorded = Links(container)
    tops = {}
    for given, replacement in replacements.items():
        if given == STDIN:
            edits.append(_edit(STDIN, b"" if replacement is None else replacement, is_new=False))
            continue
        wanted = os.path.join(container.launch.cwd, given)
        real, entry, own_name = (
            recorded.real(wanted),
            recorded.behind(wanted),
            recorded.name(wanted),
        )
        if not given or real == b"/" or any(is_within(own_name, top) for top in KERNEL_FOLDERS):
            problem = f"Cannot give {printable(given) or 'an empty path'}: no container holds that."
            raise UsageError(problem, "Name a file that the run used.")
        edit = _edit(real, replacement, is_new=entry is None)
        if entry and edit.mode and entry.is_folder != stat.S_ISDIR(edit.mode):
            kind = "a folder" if entry.is_folder else "a file"
            raise UsageError(f"In {name}, {printable(given)} is {kind}.", f"Give {kind} for it.")
        tops[real if usage.makes(real) else own_name] = edit
        if stat.S_ISDIR(edit.mode):
            path = places.of_folder(wanted) if entry else places.of(wanted)
            if entry is None:
                edits.append(Edit(path, edit.mode))
            edits += differences(places.links.entries, roles, path, edit.source)
        elif _is_the_original(edit, entry):
            edits.append(edit)
        else:
            edits.append(edit._replace(path=places.of(wanted)))
    strangers = [path for path, edit in tops.items() if edit.mode and not usage.knows(path)]
    if strangers:
        texts = b"\0".join([*words, *(_start_of(e) for e in edits if e.path not in strangers)])
        for path in strangers:
            parts = os.path.relpath(path, container.launch.cwd).split(b"/")
            # A script may well put the name together, so its stem or its own new folder will do.
            hints = parts[-1], os.path.splitext(parts[-1])[0], *usage.new_folders(path)
            if not any(hint in texts for hint in hints):
                raise usage.refusal(path)
    for path, edit in tops.items():
        if not edit.mode and not usage.knows(path) and not usage.was_there(path):
            raise usage.refusal(path)
    return places.copies + edits


def _is_the_original(edit: Edit, entry: Entry | None) -> bool:
    """Whether it brings the very bytes of which only the digest is held, for all of their names."""
    if not (entry and entry.digest and entry.is_placeholder and edit.source):
        return False
    return recognise(edit.source, [entry]) is not None


def _edit(path: bytes, replacement: Replacement, is_new: bool) -> Edit:
    if replacement is None:
        return Edit(path, 0)
    if isinstance(replacement, bytes):
        return Edit(path, stat.S_IFREG, data=replacement)
    source = os.fsencode(replacement)
    try:
        status = os.stat(source)
        if not os.access(source, os.R_OK):
            raise PermissionError(13, os.strerror(13))
    except OSError as error:
        raise unreadable(source, error) from None
    if stat.S_ISDIR(status.st_mode):
        return Edit(path, status.st_mode, source)
    if stat.S_ISCHR(status.st_mode) and not os.path.samefile(source, os.devnull):
        raise UsageError(f"{printable(source)} is a device.", "Give a file, a folder or a pipe.")
    mode = status.st_mode if is_new and stat.S_ISREG(status.st_mode) else stat.S_IFREG
    return Edit(path, mode, source)


def _start_of(edit: Edit) -> bytes:
    if not (stat.S_ISREG(edit.mode) and os.path.isfile(edit.source)):
        return edit.data[:_SEARCHED_BYTES]
    with open(edit.source, "rb") as file:
        return file.read(_SEARCHED_BYTES)


class _Usage:
    def __init__(self, run: Recorded, name: str) -> None:
        self._run = run
        self._name = name
        self._held = {entry.path: entry for entry in run.container.entries}

    @cached_property
    def _makers(self) -> dict[bytes, set[int]]:
        makers: dict[bytes, set[int]] = {}
        for version in self._run.trace.versions:
            makers.setdefault(version.path, set()).update(version.writers)
        return makers

    def makes(self, path: bytes) -> bool:
        return bool(self._makers.get(path))

    def knows(self, path: bytes) -> bool:
        """Whether a file there could make any difference."""
        trace = self._run.trace
        makers = self._makers.get(path, set())
        if entry := self._held.get(path):
            others = (p for p in trace.processes if p.id not in makers)
            is_seen = any(trace.paths[n] == path for process in others for n in process.looked)
            return bool(entry.digest) or not makers or is_seen
        for process in trace.processes:
            missed = (trace.paths[index] for index in process.missed)
            if process.id not in makers and any(
                is_within(path, absent) and (absent == path or not makers) for absent in missed
            ):
                return True
        folder = os.path.dirname(path)
        return not makers and any(
            folder in data_listings(trace, process) for process in trace.processes
        )

    def was_there(self, path: bytes) -> bool:
        folder, name = os.path.split(path)
        return name_mark(name) in split_marks(dict(self._run.container.unseen).get(folder, ""))

    def new_folders(self, path: bytes) -> list[bytes]:
        names = []
        while (path := os.path.dirname(path)) not in self._held:
            names.append(os.path.basename(path))
        return names

    def refusal(self, path: bytes) -> UsageError:
        import difflib

        cwd, trace = self._run.container.launch.cwd, self._run.trace
        shown = short_path(path, cwd)
        if makers := self._makers.get(path):
            maker = command_line(trace.processes[min(makers) - 1].argv, 60)
            return UsageError(
                f"{self._name} makes {shown} itself, with {maker}, and would overwrite yours.",
                "To start from your file, choose the steps that read it with --only.",
            )
        roles = Roles(self._run.container)
        own = [
            short_path(e.path, cwd)
            for e in self._held.values()
            if e.digest and not roles.is_system(e.path)
        ]
        close = difflib.get_close_matches(shown, own[:_MOST_COMPARED], 3, 0.5) or own[:3]
        suggestion = f"Did you mean {' or '.join(close)}? " if close else ""
        return UsageError(
            f"{self._name} never used {shown}.",
            f"{suggestion}To bring in a new file, also name it in the new arguments.",
        )
