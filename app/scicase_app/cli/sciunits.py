"""The verbs that make, choose and describe sciunits."""

import re

import click

import scicase
from scicase.wording import counted, printable
from scicase_app.cli.console import print_json, print_table, say
from scicase_app.cli.options import (
    chosen_unit,
    complete_runs,
    complete_units,
    json_option,
    unit_option,
)

_RUN = re.compile(r"[eE]?[0-9]+|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


@click.command()
@click.argument("name")
def create(name: str) -> None:
    """Make a sciunit, a named set of runs, and open it."""
    scicase.create(name).make_current()
    say(f"Made and opened sciunit '{name}'.", "Record a run with: scicase exec -- COMMAND")


@click.command("open")
@click.argument("name", shell_complete=complete_units)
def open_(name: str) -> None:
    """Choose the sciunit that other verbs use."""
    unit = scicase.open(name)
    unit.make_current()
    say(f"Opened sciunit '{name}', with {counted(len(unit.runs()), 'run')}.")


@click.command()
@json_option
def units(as_json: bool) -> None:
    """List the sciunits. A star marks the open one."""
    from scicase_app.cli.documents import unit_row

    found = scicase.units()
    if as_json:
        print_json([unit_row(unit) for unit in found])
    elif found:
        print_table([_unit_line(unit) for unit in found])
    else:
        say("There is no sciunit yet.", "Make one with: scicase create NAME")


def _unit_line(unit: "scicase.Sciunit") -> tuple[str, str, str]:
    about = unit.annotations.get("title") or unit.annotations.get("note", "")
    name = f"{'*' if unit.is_current else ' '} {unit.name}"
    return name, counted(len(unit.runs()), "run"), printable(about[:80])


@click.command()
@click.argument("words", nargs=-1, metavar="[RUN] [KEY=VALUE]...", shell_complete=complete_runs)
@click.option("--note", metavar="TEXT", help="The same as note=TEXT.")
@json_option
@unit_option
def annotate(words: tuple[str, ...], note: str | None, as_json: bool) -> None:
    """Set notes on a run, or on the sciunit.

    KEY= removes a key. With nothing to set, print the notes.

    \b
      scicase annotate title="Food inspections" author="…"
      scicase annotate e2 --note "the run in figure 3"
    """
    from scicase_app.cli.run_text import annotation_rows

    unit = chosen_unit()
    names_a_run = bool(words and _RUN.fullmatch(words[0]))
    target = unit.run(words[0]) if names_a_run else unit
    changes = _changes(words[names_a_run:]) | ({} if note is None else {"note": note})
    if changes:
        target.annotate(**changes)
    if as_json:
        print_json(target.annotations)
    else:
        print_table(annotation_rows(target.annotations))


def _changes(words: tuple[str, ...]) -> dict[str, str]:
    for word in words:
        if "=" not in word:
            problem = f"'{printable(word[:60])}' is neither a run nor KEY=VALUE."
            raise scicase.UsageError(problem, "For free text, use --note TEXT.")
    return dict(word.partition("=")[::2] for word in words)
