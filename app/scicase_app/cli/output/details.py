"""One process or one file of a run, at length."""

import click

from scicase import NotFoundError, Run
from scicase.frontend.text import command_line, duration, printable, size
from scicase_app.cli.output.console import print_json, print_table
from scicase_app.cli.output.run_report import SHORT_LIST, file_row, print_section


def show_process(run: Run, number: int, in_full: bool, as_json: bool) -> None:
    if not 1 <= number <= len(run.processes):
        problem = f"{run.id} has no process {number}."
        raise NotFoundError(problem, f"`scicase show {run.id} --all` lists them.")
    process = run.processes[number - 1]
    if as_json:
        files = {
            name: [vars(file) for file in getattr(process, name)] for name in ("read", "wrote")
        }
        print_json(vars(process) | files | {"environment": dict(process.environment)})
        return
    facts = {
        "Command": command_line(process.argv),
        "Folder": printable(process.cwd),
        "Time": duration(process.seconds),
        "Exit status": str(process.exit_code),
    }
    print_table(list(facts.items()))
    limit = None if in_full else SHORT_LIST
    own_first = sorted(process.read, key=lambda file: run.is_system_file(file.path))
    print_section("Read", [file_row(file, run.cwd) for file in own_first], limit)
    print_section("Wrote", [file_row(file, run.cwd) for file in process.wrote], limit)
    variables = [("", printable(f"{name}={value}")) for name, value in process.environment.items()]
    print_section("Environment", variables, limit)


def show_file(run: Run, path: str, as_json: bool) -> None:
    versions = run.versions(path)
    if not versions:
        problem = f"{run.id} neither read nor wrote {printable(path)}."
        raise NotFoundError(problem, f"`scicase show {run.id}` lists its files.")
    if as_json:
        print_json([vars(version) for version in versions])
        return
    for version in versions:
        origin = "" if version.writers else ", there before the run"
        click.secho(f"Version {version.number}: {size(version.size)}{origin}", bold=True)
        users = [("written by", n) for n in version.writers] + [
            ("read by", n) for n in version.readers
        ]
        rows = [(verb, str(n), command_line(run.processes[n - 1].argv, 90)) for verb, n in users]
        print_table(rows, indent="  ", right=[1])
