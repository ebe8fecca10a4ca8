"""Notes on a run, or on one of its processes or files."""

import os
from collections.abc import Mapping

from scicase.arguments import Text
from scicase.errors import NotFoundError
from scicase.store.annotations import checked, scoped
from scicase.store.stored_run import StoredRun
from scicase.views.files import RunFiles


def annotate(run: StoredRun, subject: int | Text | None, annotations: Mapping[str, str]) -> None:
    """`subject` is a process id, a path, or None for the run itself."""
    changes = checked(annotations)
    if isinstance(subject, int):
        if not 1 <= subject <= len(run.trace.processes):
            problem = f"{run.name} has no process {subject}."
            raise NotFoundError(problem, f"`scicase show {run.name} --all` lists them.")
        changes = scoped(str(subject), changes)
    elif subject is not None:
        changes = scoped(os.fsdecode(RunFiles(run).known_path(subject)), changes)
    run.annotate(changes)
