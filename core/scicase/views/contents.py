"""All that a run holds, by kind."""

import os
import stat
from dataclasses import dataclass
from typing import Literal

from scicase.provenance.roles import CODE_ENDINGS, Roles
from scicase.record import Entry, Version
from scicase.store.stored_run import StoredRun

FileKind = Literal["code", "data", "software", "intermediate", "result"]


@dataclass(frozen=True, kw_only=True, slots=True)
class PackedFile:
    """If it is not `stored`, the run has only its digest."""

    path: str
    kind: FileKind
    size: int
    stored: bool


def contents_of(run: StoredRun) -> tuple[PackedFile, ...]:
    """Largest first. A path is listed once for each kind, with the size of its largest version."""
    if run.container is None:
        return ()
    roles, trace = Roles(run.container), run.trace
    passed_on = {
        trace.versions[n].path
        for process in trace.processes
        for n in process.reads
        if trace.versions[n].writers and trace.versions[n].writers != (process.id,)
    }
    results = {entry.path for entry in run.results.written} - passed_on
    found: dict[tuple[bytes, FileKind], Entry | Version] = {}
    for entry in run.container.entries:
        if entry.digest:
            found[entry.path, _kind_of_original(entry, roles)] = entry
    made: list[Entry | Version] = [*(v for v in trace.versions if v.writers), *run.results.written]
    for file in sorted((file for file in made if file.digest), key=lambda file: file.size):
        if roles.is_cache(file.path):
            found[file.path, "software"] = file
        else:
            found[file.path, "result" if file.path in results else "intermediate"] = file
    files = (
        PackedFile(path=os.fsdecode(path), kind=kind, size=file.size, stored=file.stored)
        for (path, kind), file in found.items()
    )
    return tuple(sorted(files, key=lambda file: (-file.size, file.path)))


def _kind_of_original(entry: Entry, roles: Roles) -> FileKind:
    if roles.is_system(entry.path):
        return "software"
    if entry.path.endswith(CODE_ENDINGS) or entry.mode & stat.S_IXUSR:
        return "code"
    return "data"
