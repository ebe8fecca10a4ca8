"""The verbs that make, choose and describe sciunits."""

import re
from collections.abc import Mapping

import click

import scicase
from scicase.frontend.text import counted, printable, size, some
from scicase_app.cli.commands.exec import watched
from scicase_app.cli.options import (
    chosen_unit,
    complete_runs,
    complete_sources,
    json_option,
    unit_option,
)
from scicase_app.cli.output.console import print_json, print_table, say
from scicase_app.parsing import notes

_RUN = re.compile(r"[eE]?[0-9]+|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


@click.command()
@click.argument("name")
def create(name: str) -> None:
    """Make a sciunit, a named set of runs, and open it."""
    scicase.create(name).make_current()
    say(f"Made and opened sciunit '{name}'.", "Record a run with: scicase exec -- COMMAND")


@click.command("open")
@click.argument("name", metavar="NAME|FILE|URL|DOI|TOKEN", shell_complete=complete_sources)
def open_(name: str) -> None:
    """Choose a sciunit, or bring in someone else's.

    A FILE is a .sciunit file, a .rpz of ReproZip's, or a zip of Sciunit's. A URL may be the page
    of a project or a record on a hub, and a TOKEN is from `scicase copy`. Nothing in it runs. A
    later copy of a sciunit adds its new runs.
    """
    known = {unit.uuid: unit for unit in scicase.units()}
    is_own = any(unit.name == name for unit in known.values())
    before = (
        set() if is_own else {(key, run.id) for key, unit in known.items() for run in unit.runs()}
    )
    with watched(forwards_signals=False) as control:
        unit = scicase.open(name, control=control)
    unit.make_current()
    runs = unit.runs()
    new = [] if is_own else [run for run in runs if (unit.uuid, run.id) not in before]
    news = [f"New: {some([run.id for run in new], 8) or 'no run'}."] * (
        unit.uuid in known and not is_own
    )
    say(f"Opened sciunit '{unit.name}', with {counted(len(runs), 'run')}.", *news)
    for warning in dict.fromkeys(w for run in new if run.kind == "imported" for w in run.warnings):
        say(f"Warning: {warning}", colour="yellow")


@click.command()
@json_option
def units(as_json: bool) -> None:
    """List the sciunits. A star marks the open one."""
    from scicase_app.cli.output.json_output import unit_row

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
@click.option("--tag", "tags", multiple=True, help="Add a tag. tags= removes them all.")
@click.option("--process", type=int, metavar="ID", help="Annotate this process of the run.")
@click.option("--file", metavar="PATH", help="Annotate this file of the run.")
@json_option
@unit_option
def annotate(
    words: tuple[str, ...],
    note: str | None,
    tags: tuple[str, ...],
    process: int | None,
    file: str | None,
    as_json: bool,
) -> None:
    """Set notes on the sciunit, a run, a step or a file.

    KEY= removes a key. With nothing to set, print the notes.

    \b
      scicase annotate title="Food inspections" authors="…" licence=CC-BY-4.0
      scicase annotate e2 --note "the run in figure 3"
    """
    from scicase_app.cli.output.run_report import annotation_rows

    unit = chosen_unit()
    names_a_run = bool(words and _RUN.fullmatch(words[0]))
    subject = file if process is None else process
    run = (
        unit.run(words[0] if names_a_run else None) if names_a_run or subject is not None else None
    )

    def present() -> Mapping[str, str]:
        return notes.of(run, subject) if run else unit.annotations

    changes = _changes(words[names_a_run:]) | ({} if note is None else {"note": note})
    if tags:
        changes["tags"] = notes.joined_tags(changes.get("tags", present().get("tags", "")), *tags)
    if changes and run:
        run.annotate(subject, **changes)
    elif changes:
        unit.annotate(**changes)
    if as_json:
        print_json(present())
    else:
        print_table(annotation_rows(present()))


@click.command()
@click.argument("files", nargs=-1, type=click.Path())
@click.option("--remove", multiple=True, metavar="NAME", help="Take a document away.")
@click.option("--print", "wanted", metavar="NAME", help="Write a document to standard output.")
@json_option
@unit_option
def attach(
    files: tuple[str, ...], remove: tuple[str, ...], wanted: str | None, as_json: bool
) -> None:
    """Keep documents with the sciunit, and list them."""
    unit = chosen_unit()
    for name in remove:
        unit.detach(name)
    for file in files:
        unit.attach(file)
    if wanted is not None:
        for block in unit.stream_attachment(wanted):
            click.echo(block, nl=False)
    elif as_json:
        print_json([vars(file) for file in unit.attachments])
    else:
        print_table(
            [(size(file.size), printable(file.path)) for file in unit.attachments], right=[0]
        )


def _changes(words: tuple[str, ...]) -> dict[str, str]:
    for word in words:
        if "=" not in word:
            problem = f"'{printable(word[:60])}' is neither a run nor KEY=VALUE."
            raise scicase.UsageError(problem, "For free text, use --note TEXT.")
    return dict(word.partition("=")[::2] for word in words)
