"""The verbs that show what has been recorded."""

import click

from scicase_app.cli.console import print_json, say
from scicase_app.cli.options import chosen_unit, complete_runs, json_option, unit_option


@click.command("list")
@click.argument("query", nargs=-1)
@json_option
@unit_option
def list_(query: tuple[str, ...], as_json: bool) -> None:
    """List the runs.

    With a QUERY, only those whose command, notes or result hold each of its words.
    """
    from scicase_app.cli import documents, run_text

    unit = chosen_unit()
    runs = unit.runs(" ".join(query))
    if as_json:
        print_json([documents.run_row(run) for run in runs])
    elif runs:
        run_text.print_runs(runs)
    elif query:
        say(f"No run of sciunit '{unit.name}' matches.")
    else:
        say(f"Sciunit '{unit.name}' has no run yet.", "Record one with: scicase exec -- COMMAND")


@click.command()
@click.argument("run", required=False, shell_complete=complete_runs)
@click.option("--all", "in_full", is_flag=True, help="List every file and process.")
@json_option
@unit_option
def show(run: str | None, in_full: bool, as_json: bool) -> None:
    """Show a run: its verdict, files and processes.

    Without RUN, the latest.
    """
    from scicase_app.cli import documents, run_text

    found = chosen_unit().run(run)
    if as_json:
        print_json(documents.run_in_full(found))
    else:
        run_text.print_run(found, in_full)


@click.command()
@click.argument("run", shell_complete=complete_runs)
@click.argument("path")
@click.option("--before", is_flag=True, help="The file as the run found it, not as it left it.")
@unit_option
def cat(run: str, path: str, before: bool) -> None:
    """Print a file from a run.

    PATH is absolute or relative to the run's folder. /dev/stdout and /dev/stderr are what the
    run printed.
    """
    for block in chosen_unit().run(run).stream(path, before=before):
        click.echo(block, nl=False)
