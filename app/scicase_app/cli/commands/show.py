"""The verbs that show what has been recorded."""

import os

import click

from scicase import UsageError
from scicase_app.cli.options import as_query, chosen_unit, complete_runs, json_option, unit_option
from scicase_app.cli.output.console import print_json, say


@click.command("list")
@click.argument("query", nargs=-1)
@click.option("--like", metavar="RUN", help="Only runs that have these steps of RUN, joined alike:")
@click.option(
    "--step", "steps", multiple=True, metavar="PROC", help="A step, as for repeat --only."
)
@json_option
@unit_option
def list_(query: tuple[str, ...], like: str | None, steps: tuple[str, ...], as_json: bool) -> None:
    """List the runs, or search them.

    Each word of QUERY must be in a run's command, change or notes, or start with tag: user: after:
    before: file: program: or verdict:

    \b
      scicase list tag:paper after:2026-03-01 program:heatmap.R
      scicase list --like e1 --step features.R --step model.R
    """
    from scicase_app.cli.output import json_output, run_report

    unit, words = chosen_unit(), as_query(query)
    matches = unit.runs_like(like or unit.run(), steps, words) if like or steps else None
    runs = unit.runs(words) if matches is None else [match.run for match in matches]
    found = {match.run.id: match.processes for match in matches or ()}
    if as_json:
        print_json(
            [json_output.run_row(r) | ({"matches": found[r.id]} if found else {}) for r in runs]
        )
    elif runs:
        run_report.print_runs(runs, found)
    elif query or steps:
        say(f"No run of sciunit '{unit.name}' matches.")
    else:
        say(f"Sciunit '{unit.name}' has no run yet.", "Record one with: scicase exec -- COMMAND")


@click.command()
@click.argument("run", required=False, shell_complete=complete_runs)
@click.option("--all", "in_full", is_flag=True, help="List every file and process.")
@click.option("--process", type=int, metavar="ID", help="Show one process: what it read and wrote.")
@click.option("--file", metavar="PATH", help="Show one file: its versions, writers and readers.")
@json_option
@unit_option
def show(
    run: str | None, in_full: bool, process: int | None, file: str | None, as_json: bool
) -> None:
    """Show a run: its verdict, files and processes.

    Without RUN, the latest.
    """
    from scicase_app.cli.output import json_output, run_report

    found = chosen_unit().run(run)
    if process is not None:
        from scicase_app.cli.output.details import show_process

        show_process(found, process, in_full, as_json)
    elif file is not None:
        from scicase_app.cli.output.details import show_file

        show_file(found, file, as_json)
    elif as_json:
        print_json(json_output.run_in_full(found))
    else:
        run_report.print_run(found, in_full)


@click.command()
@click.argument("run", shell_complete=complete_runs)
@click.argument("path")
@click.option("--before", is_flag=True, help="The file as the run found it, not as it left it.")
@click.option("--version", type=int, metavar="N", help="One of those that show --file lists.")
@unit_option
def cat(run: str, path: str, before: bool, version: int | None) -> None:
    """Print a file from a run.

    PATH is absolute or relative to the run's folder. /dev/stdout and /dev/stderr are what the
    run printed.
    """
    for block in chosen_unit().run(run).stream(path, before=before, version=version):
        click.echo(block, nl=False)


@click.command()
@click.argument("run", required=False, shell_complete=complete_runs)
@click.option(
    "--view",
    type=click.Choice(["summary", "workflow", "full"]),
    help="By default summary, but full for prov-json.",
)
@click.option(
    "--format",
    "form",
    type=click.Choice(["json", "dot", "svg", "pdf", "png", "prov-json"]),
    help="By default what FILE's name says, or json.",
)
@click.option("--hide", multiple=True, metavar="GLOB", help="Leave out the files that match.")
@click.option("-o", "--output", metavar="FILE", type=click.Path(), help="Write it to a file.")
@json_option
@unit_option
def graph(
    run: str | None,
    view: str | None,
    form: str | None,
    hide: tuple[str, ...],
    output: str | None,
    as_json: bool,
) -> None:
    """Draw a run's provenance graph.

    \b
      scicase graph e1 -o pipeline.pdf
      scicase graph e1 --view workflow --hide '*.log' -o pipeline.svg
    """
    from scicase.frontend.exports import format_for

    output = None if output == "-" else output
    form = form or ("json" if as_json or output is None else format_for(output))
    if output is None and form in ("pdf", "png") and os.isatty(1):
        raise UsageError(
            f"A {form.upper()} cannot be shown in a terminal.", f"Add: -o graph.{form}"
        )
    drawn = (
        chosen_unit()
        .run(run)
        .graph(view or ("full" if form == "prov-json" else "summary"), hide=hide)
    )
    if output is None:
        click.echo(drawn.export(form), nl=False)
    else:
        drawn.save(output, form)
