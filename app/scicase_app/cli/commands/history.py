"""The verbs that set runs beside one another: the tree, the diff and the analogy."""

from dataclasses import asdict
from functools import partial
from typing import Any

import click

import scicase
from scicase_app.cli.commands.exec import exit_code_of, repeating, report
from scicase_app.cli.commands.repeat import run_argument
from scicase_app.cli.options import as_query, chosen_unit, complete_runs, json_option, unit_option
from scicase_app.cli.output.console import print_json, say
from scicase_app.cli.repeat_flags import remote_flags, run_flags, take_options

_TOLERANCE = click.FloatRange(0)


@click.command()
@click.argument("query", nargs=-1)
@click.option("--all", "unfolded", is_flag=True, help="Fold nothing.")
@json_option
@unit_option
def log(query: tuple[str, ...], unfolded: bool, as_json: bool) -> None:
    """Show the version tree: each run, and what changed to make it.

    With a QUERY, as for list, only the runs that match and those that they came from.
    """
    from scicase_app.cli.output import history_report, json_output

    unit = chosen_unit()
    entries = unit.log(as_query(query), fold=not unfolded)
    if as_json:
        print_json([json_output.log_entry(entry) for entry in entries])
    elif entries:
        history_report.print_log(entries)
    else:
        say(f"Sciunit '{unit.name}' has no run {'that matches' if query else 'yet'}.")


@click.command()
@click.argument("a", metavar="RUN", shell_complete=complete_runs)
@click.argument("b", metavar="[RUN]", required=False, shell_complete=complete_runs)
@click.option("--file", "files", multiple=True, metavar="PATH", help="Only this file, in full.")
@click.option(
    "--tolerance", type=_TOLERANCE, default=0, metavar="X", help="Relative, for numbers in tables."
)
@click.option("--absolute", type=_TOLERANCE, default=0, metavar="X", help="Absolute, likewise.")
@click.option("--all", "in_full", is_flag=True, help="Also list what is the same.")
@click.option(
    "-o",
    "--output",
    type=click.Path(),
    metavar="FILE",
    help="Draw the merged graph: .svg .pdf .png",
)
@json_option
@unit_option
def diff(
    a: str,
    b: str | None,
    files: tuple[str, ...],
    in_full: bool,
    output: str | None,
    as_json: bool,
    **tolerances: float,
) -> None:
    """Compare two runs, or one with its parent."""
    from scicase_app.cli.output import history_report

    unit = chosen_unit()
    if b is None:
        a, b = unit.run(a).parent or "", a
    if not a:
        raise scicase.UsageError(f"{unit.run(b).id} has no parent.", "Name a second run.")
    found = unit.diff(a, b)
    if output:
        found.save(output)
    text = history_report.DiffText(found, tolerances)
    if as_json:
        print_json(text.document(files))
    elif files:
        text.print_files(files)
    else:
        text.print_all(in_full)


@click.command()
@run_argument("a", "FROM")
@run_argument("b", "TO")
@run_argument("onto", "ONTO")
@click.option("--dry-run", is_flag=True, help="Only show what would be changed, and run.")
@run_flags
@remote_flags
@json_option
def analogy(a: str, b: str, onto: str, dry_run: bool, as_json: bool, **flags: Any) -> None:
    """Make on one run the change that leads from another to a third.

    Steps and files are matched by name, or else by their neighbours. Exits as repeat does.

    \b
      scicase analogy e1 e2 e5    e5, changed as e1 was changed into e2
    """
    from scicase_app.cli.output import history_report, json_output

    unit, options = chosen_unit(), take_options(flags)
    apply = partial(unit.analogy, a, b, onto)
    if dry_run or not as_json:
        found = apply(dry_run=True, **options.keywords())
        if not as_json and (dry_run or found.mapped):
            history_report.print_analogy(found, dry_run)
    if not dry_run:
        found = repeating(apply, options._replace(attach=not as_json))
    if as_json:
        plan, run = found.plan and asdict(found.plan), found.run and json_output.run_row(found.run)
        print_json({"mapped": found.mapped, "unmapped": found.unmapped, "plan": plan, "run": run})
    if found.run:
        report(found.run, unit)
        click.get_current_context().exit(exit_code_of(found.run))
