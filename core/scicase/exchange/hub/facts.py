"""What a hub's record says of a run."""

import os
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

from scicase.inventory.model import machine_of
from scicase.record import Entry
from scicase.store.stored_run import StoredRun
from scicase.text import command_line
from scicase.views.files import RunFiles

MOST_LISTED = 1000
LONGEST_COMMAND = 10_000


def facts_of(run: StoredRun) -> dict[str, Any]:
    head, files = run.head, RunFiles(run)
    machine = machine_of(run.container.survey.system if run.container else None)
    system = vars(machine) if machine else {}
    lists = {
        "inputs": _files(files.inputs()),
        "outputs": _files(files.outputs()),
        "dependencies": _packages(run),
    }
    return {
        "label": run.name,
        "run": head.uuid,
        "program": command_line(head.argv, LONGEST_COMMAND),
        "cwd": os.fsdecode(head.cwd),
        "status": "failed" if head.status == "finished" and head.exit_code else head.status,
        "exit_code": head.exit_code,
        "started": datetime.fromtimestamp(head.started, UTC).isoformat(),
        "seconds": head.seconds,
        "system": {key: str(value) for key, value in system.items() if value is not None},
        **{name: found[:MOST_LISTED] for name, found in lists.items()},
        "counts": {name: len(found) for name, found in lists.items()},
    }


def _files(entries: Iterable[Entry]) -> list[dict[str, Any]]:
    return [{"path": os.fsdecode(e.path), "size": e.size, "digest": e.digest} for e in entries]


def _packages(run: StoredRun) -> list[dict[str, Any]]:
    """From the survey alone, since a hub should not parse a stranger's binaries."""
    read = {version.path for version in run.trace.versions}
    return [
        {"name": package.name, "version": package.version, "manager": package.manager}
        for package in (run.container.survey.packages if run.container else ())
        if not read or any(file.path in read for file in package.files)
    ]
