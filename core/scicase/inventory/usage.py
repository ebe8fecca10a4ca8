"""Whether a run used a package, or a file."""

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from scicase.bytecode import source_of
from scicase.errors import UsageError
from scicase.file_digest import digest_of_file
from scicase.globs import Globs
from scicase.record import Container, Entry, Head, Package, Trace, Version
from scicase.software.naming import Range, is_called
from scicase.store.reader import Reader

_WITH_RANGE = re.compile(r"([^\s<>=!/]+)\s*([<>=!].*|\s[0-9].*)")


class Found(NamedTuple):
    package: Package | None
    paths: list[bytes]


class Wanted:
    """A word stands for a package, and for files of that name. A file here also for its bytes."""

    def __init__(self, what: str, versions: str) -> None:
        if not what.strip():
            raise UsageError("There is nothing to look for.", "Name a package or a file.")
        split = None if os.path.lexists(what) else _WITH_RANGE.fullmatch(what.strip())
        self._name = split[1] if split else what
        self._range = Range(f"{split[2] if split else ''} {versions}")
        self._path = os.fsencode(os.path.expanduser(self._name))
        self._real = os.path.realpath(self._path)
        is_here = os.path.isfile(self._path) and os.access(self._path, os.R_OK)
        self._digest = digest_of_file(self._path) if is_here and os.path.getsize(self._path) else ""

    def found_in(self, head: Head, reader: Reader) -> Iterator[Found]:
        if not (head.container and head.trace):
            return
        container = reader.record(Container, head.container)
        owners = {f.path: p._replace(files=()) for p in container.survey.packages for f in p.files}
        named = {package for package in set(owners.values()) if is_called(package, self._name)}
        globs = Globs([self._path], head.cwd)
        linked = {
            os.path.normpath(os.path.join(os.path.dirname(e.path), e.target))
            for e in container.entries
            if e.target and os.path.basename(e.path) == self._path
        }

        def fits(file: Entry | Version) -> bool:
            path, owner, stage = file.path, owners.get(file.path), container.stage_at(file.path)
            if self._range and not (owner and self._range.holds(owner)):
                return False
            if owner in named or (file.digest == self._digest) or path in linked:
                return True
            is_name = b"/" not in self._path and Globs([self._path], b"/nowhere")(source_of(path))
            return (
                is_name
                or self._real == source_of(stage.inner(path) if stage else path)
                or (b"/" in self._path and globs(path))
            )

        files: list[Entry | Version] = [e for e in container.entries if e.digest and fits(e)]
        # A container may hold more than its run read, and a run may read what it has made.
        if (files or not named) and (trace := reader.record(Trace, head.trace)).processes:
            read = sorted({index for process in trace.processes for index in process.reads})
            files = [version for index in read if fits(version := trace.versions[index])]
        groups: dict[Package | None, dict[bytes, None]] = {}
        for file in files:
            groups.setdefault(owners.get(file.path), {})[source_of(file.path)] = None
        yield from (Found(package, list(paths)) for package, paths in groups.items())
