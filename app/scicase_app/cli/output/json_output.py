"""The JSON that verbs print. Keys may be added, but never changed or removed."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from scicase import Run, Sciunit

if TYPE_CHECKING:
    from scicase import Composition, LogEntry


def run_row(run: Run) -> dict[str, object]:
    return {
        "id": run.id,
        "parent": run.parent,
        "kind": run.kind,
        "command": run.command,
        "status": run.status,
        "exit_code": run.exit_code,
        "verdict": run.verdict,
        "uuid": run.uuid,
        "started": run.started.isoformat(timespec="seconds"),
        "seconds": run.seconds,
        "annotations": run.annotations,
        "summary": run.summary,
        "derived": run.derived,
        "author": run.author,
        "point": run.point,
    }


def log_entry(entry: "LogEntry") -> dict[str, object]:
    return vars(entry) | {"runs": [run_row(run) for run in entry.runs]}


def run_in_full(run: Run) -> dict[str, object]:
    step = run.first_difference
    processes = [
        {
            "id": process.id,
            "parent": process.parent,
            "argv": process.argv,
            "reused": process.reused,
            "exit_code": process.exit_code,
            "seconds": process.seconds,
        }
        for process in run.processes
    ]
    return run_row(run) | {
        "cwd": run.cwd,
        "machine": (machine := run.machine) and asdict(machine),
        "credits": run.credits,
        "composition": run.composition and composition_of(run.composition),
        "change": (change := run.change) and asdict(change),
        "change_reached": run.change_reached,
        "notes": [asdict(note) for note in run.notes],
        "shell_commands": run.shell_commands,
        "host": run.host,
        "backend": run.backend,
        "isomorphic": run.isomorphic,
        "warnings": run.warnings,
        "differences": [asdict(difference) for difference in run.differences],
        "first_difference": step and asdict(step),
        "left_out": run.left_out,
        "container": asdict(run.container),
        "inputs": [vars(file) for file in run.inputs],
        "outputs": [vars(file) for file in run.outputs],
        "processes": processes,
    }


def composition_of(found: "Composition") -> dict[str, object]:
    return {
        "stages": [asdict(stage) for stage in found.stages],
        "conflicts": [asdict(conflict) for conflict in found.conflicts],
        "run": found.run and found.run.id,
    }


def unit_row(unit: Sciunit) -> dict[str, object]:
    return {
        "name": unit.name,
        "uuid": unit.uuid,
        "open": unit.is_current,
        "runs": len(unit.runs()),
        "annotations": unit.annotations,
    }
