"""The verbs that remove runs, free their space and verify the store."""

import os
from dataclasses import asdict

import click

import scicase
from scicase.frontend.text import counted, size, some
from scicase_app.cli.commands.exec import watched
from scicase_app.cli.options import (
    chosen_unit,
    complete_runs,
    complete_units,
    json_option,
    unit_option,
)
from scicase_app.cli.output.console import print_json, say

_THEN_GC = "`scicase gc` frees the space."


@click.command()
@click.argument("runs", nargs=-1, metavar="[RUN]...", shell_complete=complete_runs)
@click.option(
    "--sciunit",
    metavar="NAME",
    shell_complete=complete_units,
    help="Remove this sciunit, with all its runs.",
)
@click.option("-y", "--yes", is_flag=True, help="Do not ask before removing a sciunit.")
@unit_option
def rm(runs: tuple[str, ...], sciunit: str | None, yes: bool) -> None:
    """Remove runs, or a whole sciunit.

    Runs that came from them stay whole.
    """
    if bool(runs) == (sciunit is not None):
        raise click.UsageError("Name either runs, or a sciunit with --sciunit NAME.")
    if sciunit is None:
        chosen_unit().remove(*runs)
        say(f"Removed {some(list(dict.fromkeys(runs)), 8)}.", _THEN_GC)
        return
    if os.isatty(0) and not yes:
        count = counted(len(scicase.open(sciunit).runs()), "run")
        click.confirm(f"Remove sciunit '{sciunit}' with its {count}?", abort=True, err=True)
    scicase.remove(sciunit)
    say(f"Removed sciunit '{sciunit}'.", _THEN_GC)


@click.command()
@json_option
def gc(as_json: bool) -> None:
    """Free the space of what no run needs."""
    with watched() as control:
        freed = scicase.gc(control=control)
    stored = scicase.disk_usage().stored
    if as_json:
        print_json({"freed": freed, "stored": stored})
    else:
        click.echo(f"Freed {size(freed)}. The store now takes {size(stored)}.")


@click.command()
@click.option(
    "--repair", is_flag=True, help="First rebuild the index and catalogue from the packs."
)
@json_option
@click.pass_context
def check(ctx: click.Context, repair: bool, as_json: bool) -> None:
    """Read and verify the whole store."""
    from scicase_app.text import run_text

    with watched() as control:
        report = scicase.check(repair=repair, control=control)
    if as_json:
        print_json(asdict(report))
    else:
        click.echo("\n".join(run_text.store_report(report)))
    ctx.exit(0 if report.ok else 1)
