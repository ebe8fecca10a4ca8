"""All that a run holds, by kind."""

import os
import stat

from scicase.api.views import FileKind, PackedFile
from scicase.provenance.roles import CODE_ENDINGS, Roles
from scicase.record import Entry, Recorded, Version


def contents_of(run: Recorded) -> tuple[PackedFile, ...]:
    """Largest first. A path is listed once for each kind, with the size of its largest version."""
    roles, trace = Roles(run.container), run.trace
    passed_on = {
        trace.versions[n].path
        for process in trace.processes
        for n in process.reads
        if trace.versions[n].writers and trace.versions[n].writers != (process.id,)
    }
    left = {entry.path for entry in run.results.written}
    found: dict[tuple[bytes, FileKind], Entry | Version] = {}
    for entry in (entry for entry in run.container.entries if entry.digest):
        is_code = entry.path.endswith(CODE_ENDINGS) or entry.mode & stat.S_IXUSR
        found[
            entry.path, "software" if roles.is_system(entry.path) else "code" if is_code else "data"
        ] = entry
    made: list[Entry | Version] = [*(v for v in trace.versions if v.writers), *run.results.written]
    for file in sorted((file for file in made if file.digest), key=lambda file: file.size):
        is_result = file.path in left and file.path not in passed_on
        kind: FileKind = "result" if is_result else "intermediate"
        found[file.path, "software" if roles.is_cache(file.path) else kind] = file
    files = (
        PackedFile(path=os.fsdecode(path), kind=kind, size=file.size, stored=file.stored)
        for (path, kind), file in found.items()
    )
    return tuple(sorted(files, key=lambda file: (-file.size, file.path)))
