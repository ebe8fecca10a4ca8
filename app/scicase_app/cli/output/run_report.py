"""Runs as text for people."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import click

from scicase.frontend.text import command_line, duration, printable, short_path, some
from scicase_app.cli.output.console import print_table
from scicase_app.text import run_text

if TYPE_CHECKING:
    from scicase import File, Plan, Process, Run

SHORT_LIST = 20


def print_runs(runs: Sequence[Run], matches: Mapping[str, Sequence[int]]) -> None:
    rows: list[tuple[str, ...]] = [("RUN", "STARTED", "TIME", "KIND", "RESULT", "COMMAND")]
    for run in runs:
        note = run.annotations.get("note")
        rows.append(
            (
                run.id,
                f"{run.started.astimezone():%Y-%m-%d %H:%M}",
                "" if run.seconds is None else duration(run.seconds),
                run_text.origin(run),
                run_text.state(run),
                (run_text.subject(run)[:200] if run.summary else command_line(run.command, 60))
                + (f"  # {printable(note[:60])}" if note else ""),
            )
        )
    if matches:
        ids = (some([*map(str, matches[run.id])], 6) for run in runs)
        rows = [(*row, found) for row, found in zip(rows, ["PROCESSES", *ids], strict=True)]
    print_table(rows, right=[2])


def print_run(run: Run, in_full: bool) -> None:
    from scicase_app.text import provenance_text

    click.secho(run_text.headline(run), bold=True)
    for line in [*run_text.findings(run), *(f"Warning: {warning}" for warning in run.warnings)]:
        click.echo(line)
    click.echo()
    facts = {
        "Command": command_line(run.command)
        if run.shell_commands is None
        else "an interactive shell",
        "Folder": printable(run.cwd),
        "Started": f"{run.started.astimezone():%Y-%m-%d %H:%M:%S}",
        **({"Author": run.author} if run.author else {}),
        "Exit status": "none" if run.exit_code is None else str(run.exit_code),
        "Container": run_text.contents(run),
    }
    if run.summary and run.parent:
        title = "Change" if run_text.is_repeat(run) else f"Since {run.parent}"
        facts[title] = run.summary
    facts |= provenance_text.machine_facts(run.machine)
    print_table([*facts.items(), *annotation_rows(run.annotations)])
    limit = None if in_full else SHORT_LIST
    if found := run.composition:
        print_section(
            "Stages", [("", provenance_text.stage_words(stage)) for stage in found.stages], limit
        )
        wires = [
            ("", provenance_text.wire_words(wire)) for stage in found.stages for wire in stage.wires
        ]
        print_section("Wires", wires, limit)
        print_section(
            "Conflicts", [("", provenance_text.conflict_words(c)) for c in found.conflicts], limit
        )
    print_section("Commands", [("$", printable(c)) for c in run.shell_commands or ()], limit)
    noted = [(n, text) for n in run.notes for text in n.annotations.values()]
    print_section(
        "Notes",
        [
            (str(n.process or short_path(n.path or "", run.cwd)), printable(text))
            for n, text in noted
        ],
        limit,
    )
    print_section("Inputs", [file_row(file, run.cwd) for file in run.inputs], limit)
    print_section("Outputs", [file_row(file, run.cwd) for file in run.outputs], limit)
    print_section("Processes", _process_rows(run.processes), limit)


def print_plan(plan: Plan) -> None:
    steps = run_text.outermost(plan)
    rows = [
        (str(p.id), p.expected.replace("-", " "), command_line(p.argv, 60), p.pulled_in or p.reason)
        for p in steps
    ]
    print_table(rows, right=[0])
    click.echo(run_text.outlook(plan))


def annotation_rows(annotations: Mapping[str, str]) -> list[tuple[str, str]]:
    return [(printable(key), printable(value)) for key, value in annotations.items()]


def print_section(title: str, rows: Sequence[tuple[str, str]], limit: int | None) -> None:
    if rows:
        click.secho(f"\n{title} ({len(rows):,})", bold=True)
        print_table(rows[:limit], indent="  ", right=[0])
        if limit is not None and len(rows) > limit:
            click.echo(f"  and {len(rows) - limit:,} more; --all lists them")


def file_row(file: File, cwd: str) -> tuple[str, str]:
    return run_text.file_size(file), short_path(file.path, cwd)


def _process_rows(processes: Sequence[Process]) -> list[tuple[str, str]]:
    children: dict[int | None, list[Process]] = defaultdict(list)
    for process in reversed(processes):
        children[process.parent].append(process)
    rows, waiting = [], [(process, 0) for process in children[None]]
    while waiting:
        process, depth = waiting.pop()
        status = f"  (exit status {process.exit_code})" if process.exit_code else ""
        status += "  (reused)" if process.reused else ""
        rows.append((str(process.id), "  " * depth + command_line(process.argv, 90) + status))
        waiting += [(child, depth + 1) for child in children[process.id]]
    return rows
