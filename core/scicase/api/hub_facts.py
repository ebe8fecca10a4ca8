"""What a hub's record says of a run."""

from typing import Any

from scicase.api.run import Run
from scicase.api.views import File
from scicase.text import command_line

MOST_LISTED = 1000


def facts_of(run: Run) -> dict[str, Any]:
    machine, packages = run.machine, _packages(run)
    lists = {
        "inputs": _files(run.inputs),
        "outputs": _files(run.outputs),
        "dependencies": packages,
    }
    return {
        "label": run.id,
        "run": run.uuid,
        "program": command_line(run.command, 10_000),
        "cwd": run.cwd,
        "status": "failed" if run.status == "finished" and run.exit_code else run.status,
        "exit_code": run.exit_code,
        "started": run.started.isoformat(),
        "seconds": run.seconds,
        "system": {key: str(v) for key, v in vars(machine).items() if v is not None}
        if machine
        else {},
        **{name: found[:MOST_LISTED] for name, found in lists.items()},
        "counts": {name: len(found) for name, found in lists.items()},
    }


def _files(files: tuple[File, ...]) -> list[dict[str, Any]]:
    return [dict(vars(file)) for file in files]


def _packages(run: Run) -> list[dict[str, Any]]:
    """From the survey alone, since a hub should not parse a stranger's binaries."""
    read = {version.path for version in run._trace.versions}
    return [
        {"name": package.name, "version": package.version, "manager": package.manager}
        for package in (run._container.survey.packages if run._container else ())
        if not read or any(file.path in read for file in package.files)
    ]
