"""All that a run holds, by kind."""

import os
from dataclasses import dataclass
from typing import Literal

from scicase.provenance.roles import Role, Roles, passed_on
from scicase.record import Entry, Version
from scicase.store.stored_run import StoredRun

FileKind = Literal["code", "data", "software", "intermediate", "result", "bookkeeping"]


@dataclass(frozen=True, kw_only=True, slots=True)
class PackedFile:
    """If it is not `stored`, the run has only its digest.

    One that is `packed_for` "git" or "dvc" was not read, but that tool would read it in a repeat.
    """

    path: str
    kind: FileKind
    size: int
    stored: bool
    packed_for: str = ""


def contents_of(run: StoredRun) -> tuple[PackedFile, ...]:
    """Largest first. A path is listed once for each kind, with the size of its largest version."""
    if run.container is None:
        return ()
    roles, trace = Roles(run.container), run.trace
    read_by_others = {trace.versions[index].path for index in passed_on(trace)}
    final = {entry.path for entry in run.results.written} - read_by_others
    found: dict[tuple[bytes, Role], Entry | Version] = {}
    for entry in run.container.entries:
        if entry.digest:
            found[entry.path, roles.of_original(entry.path, entry.mode)] = entry
    made: list[Entry | Version] = [*(v for v in trace.versions if v.writers), *run.results.written]
    for file in sorted((file for file in made if file.digest), key=lambda file: file.size):
        found[file.path, roles.of_product(file.path, file.path in final)] = file
    files = (
        PackedFile(
            path=os.fsdecode(path),
            kind="data" if role == "input" else role,
            size=file.size,
            stored=file.stored,
            packed_for=file.packed_for if isinstance(file, Entry) else "",
        )
        for (path, role), file in found.items()
    )
    return tuple(sorted(files, key=lambda file: (-file.size, file.path)))
