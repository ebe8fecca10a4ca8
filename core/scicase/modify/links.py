"""Where a container's links lead, and which name a change to a path belongs to."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property

from scicase.errors import UsageError
from scicase.filestate import is_within
from scicase.modify.edits import OWN_FOLDER, Edit, copied_folder
from scicase.provenance.lookup import follow_links
from scicase.provenance.roles import Roles
from scicase.record import Container, Entry, Recorded
from scicase.text import short_path


class Links:
    """In a composed run, a link is followed within its stage, as it is when that stage runs."""

    def __init__(self, container: Container, written: Iterable[Entry] = ()) -> None:
        """`written` are a run's results, for the tree as it was after the run."""
        self._container = container
        self._by_stage: dict[str, dict[bytes, Entry]] = defaultdict(dict)
        self.entries: dict[bytes, Entry] = {}
        self.add([*container.entries, *written])

    def add(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            self.entries[entry.path] = entry
            if stage := self._container.stage_at(entry.path):
                target = stage.inner(entry.target) if entry.target[:1] == b"/" else entry.target
                self._by_stage[stage.name][stage.inner(entry.path)] = entry._replace(target=target)

    def real(self, path: bytes) -> bytes:
        """The path without any link."""
        return self._in_its_stage(path, follow_links)

    def name(self, path: bytes) -> bytes:
        """The path without links among its folders. It may still be a link itself."""
        return self._in_its_stage(path, _follow_folders)

    def target(self, link: Entry) -> bytes:
        """The next name that a link leads to."""

        def one_step(path: bytes, entries: dict[bytes, Entry]) -> bytes:
            return _follow_folders(
                os.path.join(os.path.dirname(path), entries[path].target), entries
            )

        return self._in_its_stage(link.path, one_step)

    def behind(self, path: bytes) -> Entry | None:
        """What a program finds at that path."""
        return self.entries.get(self.real(path))

    def _in_its_stage(
        self, path: bytes, follow: Callable[[bytes, dict[bytes, Entry]], bytes]
    ) -> bytes:
        if stage := self._container.stage_at(path):
            return stage.outer(follow(stage.inner(path), self._by_stage[stage.name]))
        return follow(path, self.entries)


def _follow_folders(path: bytes, entries: dict[bytes, Entry]) -> bytes:
    folder, name = os.path.split(path.rstrip(b"/") or b"/")
    return os.path.normpath(os.path.join(follow_links(folder, entries), name))


class Places:
    """Finds the name to change, so that no other link to the same file or folder changes too.

    A link to a file is replaced itself. A link to a folder is followed, unless another link leads
    there as well: then it gets a copy of that folder, by the edits in `copies`.
    """

    def __init__(self, run: Recorded) -> None:
        self._run = run
        self._cwd = run.container.launch.cwd
        self._roles = Roles(run.container)
        self.links = Links(run.container)
        self.copies: list[Edit] = []

    def of(self, path: bytes) -> bytes:
        """The name that a new file at `path` takes, or that its removal takes away."""
        folder, name = os.path.split(path.rstrip(b"/") or b"/")
        return os.path.normpath(os.path.join(self.of_folder(folder), name))

    def of_folder(self, path: bytes) -> bytes:
        """The folder whose names change along with those in `path`."""
        here, names = b"/", path.split(b"/")
        for place, name in enumerate(names, 1):
            here = os.path.normpath(os.path.join(here, name))
            entry = self.links.entries.get(here)
            if entry and entry.target:
                if twin := self._twin(entry, b"/".join(names[place:])):
                    self._copy(entry, twin)
                else:
                    here = self.links.real(here)
        return here

    @cached_property
    def _folder_links(self) -> dict[bytes, bytes]:
        """The user's links to folders, and where each leads.

        One that leads above the run's folder is just another way to that folder.
        """
        found = {}
        for path, entry in self.links.entries.items():
            if entry.target and not self._roles.is_system(path):
                behind = self.links.behind(path)
                if behind and behind.is_folder and not is_within(self._cwd, behind.path):
                    found[path] = behind.path
        return found

    def _twin(self, link: Entry, rest: bytes) -> bytes | None:
        """Another link by which the folder `rest`, below this one, is reached."""
        real = self._folder_links.get(link.path)
        if real is None:
            return None
        wanted = self.links.real(os.path.join(real, rest))
        for other, folder in self._folder_links.items():
            overlaps = is_within(wanted, folder) or (not rest and folder == real)
            if overlaps and not is_within(other, real) and not self._is_alias(link.path, other):
                return other
        return None

    def _is_alias(self, first: bytes, second: bytes) -> bool:
        """Whether one link is, or leads by way of, the other."""
        return first == second or self._passes(first, second) or self._passes(second, first)

    def _passes(self, link: bytes, other: bytes) -> bool:
        entry = self.links.entries[other]
        before = self.links.real(link)
        self.links.add([entry._replace(target=b"")])
        after = self.links.real(link)
        self.links.add([entry])
        return after != before

    def _copy(self, link: Entry, twin: bytes) -> None:
        real = self.links.real(link.path)
        changed = (change.path for change in self._run.trace.changes)
        if any(
            is_within(path, real) and not self._roles.is_bookkeeping(path, written=True)
            for path in changed
        ):
            first, second, own = (short_path(p, self._cwd) for p in (link.path, twin, real))
            raise UsageError(
                f"{first} cannot be changed alone: {second} leads to the same folder, and the "
                "run writes there.",
                f"To change the file for both, give it by its path in {own}.",
            )
        self.links.add(copied_folder(self.links.entries, real, link.path))
        self.copies.append(Edit(link.path, OWN_FOLDER))
        del self._folder_links


def names_for(container: Container, files: Iterable[bytes]) -> list[bytes]:
    """The paths by which the user's links lead to those files. Each can be changed alone."""
    links, roles = Links(container), Roles(container)
    names: list[bytes] = []
    leading_to = defaultdict(list)
    for entry in container.entries:
        if entry.target and not roles.is_system(entry.path):
            leading_to[links.real(entry.path)].append(entry.path)
    for file in files:
        place = file
        while not is_within(container.launch.cwd, place):
            names += (link + file[len(place) :] for link in leading_to.get(place, ()))
            place = os.path.dirname(place)
    return names
