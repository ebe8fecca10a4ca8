"""The edits that put this machine's version of a package in place of a run's."""

import difflib
import glob
import os
import re
import stat
from collections.abc import Iterator, Sequence

from scicase.bytecode import source_of
from scicase.errors import NotFoundError
from scicase.file_digest import digest_of_file
from scicase.filestate import is_within, lstat_or_none
from scicase.modify.edits import Edit, Upgrade
from scicase.provenance.lookup import follow_links
from scicase.provenance.stages import container_of, outer_survey
from scicase.record import Container, Package, Survey
from scicase.software.findings import Findings, managers
from scicase.software.linking import needed_by
from scicase.software.manager import Manager
from scicase.software.naming import is_called
from scicase.text import printable, some

_FOR_PEOPLE = re.compile(rb"/usr/share/(doc|man|info|lintian|locale)/")
_MOST_LINKS = 40


def upgrade(
    container: Container, run: str, names: Sequence[str]
) -> tuple[list[Edit], Upgrade, list[str]]:
    """The list has the name and version of each package that is the same on this machine."""
    for name in names:
        _check_name(container.survey, run, name)
    edits, packages, words, unchanged = [], list[Package](), dict[str, None](), dict[str, None]()
    for stage in container.stages or [None]:
        own = container_of(container, stage) if stage else container
        swap = _Swap(own)
        for package in own.survey.packages:
            if any(is_called(package, name) for name in names):
                new, old = swap.replace(package), f"{package.name} {package.version}"
                words[f"{old} → {new.version}"] = None
                if new.version == package.version:
                    unchanged[old] = None
        survey = swap.finish()
        outer = stage.outer if stage else bytes
        edits += [edit._replace(path=outer(edit.path)) for edit in swap.edits.values()]
        packages += (outer_survey(survey, stage) if stage else survey).packages
    paths = {file.path for package in packages for file in package.files}
    paths.update(edit.path for edit in edits)
    return edits, Upgrade(tuple(words), tuple(paths), Survey(None, tuple(packages))), [*unchanged]


def _check_name(survey: Survey, run: str, name: str) -> None:
    if not any(is_called(package, name) for package in survey.packages):
        close = difflib.get_close_matches(name, {package.name for package in survey.packages})
        suggestion = f"Did you mean {some(close)}? " if close else ""
        raise NotFoundError(
            f"{run} used no package {printable(name[:100])}.",
            f"{suggestion}`scicase deps {run}` lists them.",
        )


class _Swap:
    def __init__(self, container: Container) -> None:
        self._container = container
        self._entries = {entry.path: entry for entry in container.entries}
        self._managers = {manager.name: manager for manager in managers()}
        self._sources: dict[bytes, bytes] = {}  # For each file in the run, that of this machine.
        self.edits: dict[bytes, Edit] = {}

    def replace(self, old: Package) -> Package:
        """Note the edits for that package, and return this machine's version of it."""
        manager = self._managers.get(old.manager)
        places = [old.place, *_active_places(old)]
        new = manager and next(filter(None, (manager.installed(old.name, p) for p in places)), None)
        if not (manager and new):
            where = f" in {printable(old.place)}" if old.place.startswith(b"/") else ""
            raise NotFoundError(
                f"{old.name} is not installed by {old.manager} on this machine{where}.",
                "Install the version to try there, or activate an environment that has it.",
            )
        for path in self._belongings(old, manager, new):
            self.edits.setdefault(path, Edit(path, 0))
        for source in manager.files(new):
            is_moved = old.place.startswith(b"/") and is_within(source, new.place)
            if not (_FOR_PEOPLE.match(source) or source.endswith(b".pyc")):
                self._put(old.place + source[len(new.place) :] if is_moved else source, source)
        return new

    def _belongings(self, old: Package, manager: Manager, new: Package) -> Iterator[bytes]:
        """Its files in the run, with those that were only seen, as far as that can be told."""
        read = {source_of(file.path) for file in old.files}
        yield from read.intersection(self._entries)
        # Python may take what it compiled from the old source without a look at the new.
        yield from (file.path for file in old.files if file.path not in read)
        if manager.name in ("pip", "R"):
            others = {
                source_of(f.path) for p in self._container.survey.packages for f in p.files
            } - read
            stem = re.sub(r"[-_.]+", "_", old.name).lower().encode()
            tops = {
                p[len(old.place) + 1 :].partition(b"/")[0] for p in read if is_within(p, old.place)
            }
            for path in (path for path in self._entries if is_within(path, old.place)):
                top, _, rest = path[len(old.place) + 1 :].partition(b"/")
                is_metadata = top.endswith(b"-info") and top.lower().partition(b"-")[0] == stem
                is_own = top in tops and not any(
                    is_within(o, old.place + b"/" + top) for o in others
                )
                is_gone = not os.path.lexists(os.path.join(new.place, top, rest))
                if (is_metadata or is_own) and is_gone and b"__pycache__" not in path:
                    yield path

    def _put(self, path: bytes, source: bytes) -> None:
        status = lstat_or_none(source)
        if status is None or stat.S_ISDIR(status.st_mode):
            return
        folder, name = os.path.split(path)
        path = os.path.join(follow_links(folder, self._entries), name)
        old = self._entries.get(path)
        if stat.S_ISLNK(status.st_mode) and not (old and old.is_folder):
            edit = Edit(path, status.st_mode, os.readlink(source))
            is_same = old is not None and old.target == edit.source
        elif stat.S_ISREG(status.st_mode) and os.access(source, os.R_OK):
            self._sources[path] = os.path.realpath(source)
            edit = Edit(path, status.st_mode, source)
            is_same = bool(old and old.stored and old.digest == digest_of_file(source))
        else:
            return
        if is_same:
            self.edits.pop(path, None)
        else:
            self.edits[path] = edit

    def finish(self) -> Survey:
        """Bring the libraries that the run lacks and the new files need. Those that it has stay."""
        held = (path for path, e in self._entries.items() if e.stored or e.target)
        at_hand = {os.fsdecode(os.path.basename(path)) for path in (*held, *self._sources)}
        library_path = self._container.launch.variable(b"LD_LIBRARY_PATH") or b""
        for path in needed_by(list(self._sources.values()), library_path, at_hand):
            for _ in range(_MOST_LINKS):
                path = os.path.join(os.path.realpath(os.path.dirname(path)), os.path.basename(path))
                self._put(path, path)
                if not os.path.islink(path):
                    break
                path = os.path.join(os.path.dirname(path), os.readlink(path))
        findings, places = Findings(lambda path: True), {s: p for p, s in self._sources.items()}
        findings.add(list(places))
        packages = (
            p._replace(files=tuple(file._replace(path=places[file.path]) for file in p.files))
            for p in findings.survey().packages
        )
        return Survey(None, tuple(packages))


def _active_places(package: Package) -> list[bytes]:
    """Where the environment that the user has activated would have it."""
    prefixes = [os.fsencode(p) for n in ("VIRTUAL_ENV", "CONDA_PREFIX") if (p := os.environ.get(n))]
    python = re.search(rb"/lib/python[^/]+/", package.place)
    if package.manager == "pip" and python:
        patterns = (glob.escape(prefix + python[0]) + b"*-packages" for prefix in prefixes)
        return [os.path.realpath(place) for pattern in patterns for place in glob.glob(pattern)]
    return [*map(os.path.realpath, prefixes)] if package.manager == "conda" else []
