"""The verbs that repeat a run: whole, in part, or with changes."""

import os
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

import click

import scicase
from scicase.frontend.repeats import RepeatOptions
from scicase.frontend.text import counted, printable
from scicase_app.cli.commands.exec import exit_code_of, repeating, report
from scicase_app.cli.options import (
    Verb,
    chosen_unit,
    complete_runs,
    json_option,
    unit_option,
)
from scicase_app.cli.output.console import print_json, print_table, say
from scicase_app.cli.repeat_flags import change_flags, repeat_flags, step_flags, take_options
from scicase_app.parsing import changes
from scicase_app.text import run_text


def run_argument(name: str, shown: str) -> Callable[[Verb], Verb]:
    return click.argument(name, metavar=shown, shell_complete=complete_runs)


_run_argument = run_argument("run", "RUN")
_args_argument = click.argument("args", nargs=-1, type=click.Path(readable=False))


@click.command()
@_run_argument
@repeat_flags
@json_option
@_args_argument
def repeat(run: str, **flags: Any) -> None:
    """Run a recorded experiment again, and compare.

    It runs in a private copy of what was recorded, and changes no file of yours. After a change,
    only the steps that it affects run. ARGS replace the command's arguments. Exits with the
    experiment's own status, or with 125 if Scicase fails.

    \b
      scicase repeat e1
      scicase repeat e1 --only model.R --downstream
      scicase repeat e1 --give data/weather.csv=new.csv
    """
    options = take_options(flags)
    _repeat(run, options, **flags)


@click.command()
@click.argument(
    "words",
    nargs=-1,
    required=True,
    metavar="GLOB... repeat RUN [ARGS]...",
    type=click.Path(readable=False),
)
@repeat_flags
@json_option
def given(words: tuple[str, ...], **flags: Any) -> None:
    """Bring your files into a run, and repeat it.

    They lie in the run's folder as they do in the current one. A % among ARGS stands for them.

    \b
      scicase given 'data/weather_2018.csv' repeat e1 %
    """
    place = words.index("repeat", 1) if "repeat" in words[1:-1] else 0
    if not place:
        raise scicase.UsageError(
            "That is not the form of `given`.", "Write: scicase given GLOB repeat RUN [ARGS]"
        )
    files = changes.matching(words[:place])
    options, args = take_options(flags), changes.with_files(words[place + 2 :], files)
    _repeat(words[place + 1], options._replace(give={**files, **options.give}, args=args), **flags)


def _repeat(run: str, options: RepeatOptions, check: bool, dry_run: bool, as_json: bool) -> None:
    unit = chosen_unit()
    if dry_run:
        from scicase_app.cli.output import run_report

        plan = unit.plan(run, **options.for_a_plan().keywords())
        if as_json:
            print_json(asdict(plan))
        else:
            run_report.print_plan(plan)
        return
    if as_json:
        problem = "Standard output is the experiment's, so --json goes only with --dry-run."
        raise scicase.UsageError(problem, "Afterwards, use: scicase show --json")
    again = repeating(partial(unit.repeat, run), options._replace(attach=True))
    _conclude(again, unit, options, check, options.asks_for_a_change)


def _conclude(
    again: "scicase.Run",
    unit: "scicase.Sciunit",
    options: RepeatOptions,
    check: bool,
    asked_for_a_change: bool,
) -> None:
    report(again, unit)
    if options.out is not None and again.status == "finished":
        say(f"Saved {counted(len(again.outputs), 'output')} in {printable(options.out)}")
        for line in run_text.left_in_folder(again, os.fsdecode(options.out)):
            say(line)
    # A change that nobody asked for, such as other bytes under a mount, must not pass a check.
    passing = ("repeatable", "reproducible") if asked_for_a_change else ("repeatable",)
    if check:
        click.get_current_context().exit(0 if again.verdict in passing else 1)
    click.get_current_context().exit(exit_code_of(again))


@click.command()
@_run_argument
@step_flags
@json_option
@unit_option
def extract(run: str, only: tuple[str, ...], downstream: bool, as_json: bool) -> None:
    """Store some steps as a run of their own, without running them."""
    from scicase_app.cli.output.json_output import run_in_full
    from scicase_app.text import run_text

    part = chosen_unit().extract(run, only=only, downstream=downstream)
    say(
        run_text.headline(part),
        f"It has {run_text.contents(part)}. Run it with: scicase repeat {part.id}",
    )
    if as_json:
        print_json(run_in_full(part))


@click.command()
@_run_argument
@click.argument("folder", metavar="DIR", type=click.Path())
@unit_option
def checkout(run: str, folder: str) -> None:
    """Write a run's folder out, to edit by hand."""
    files = chosen_unit().checkout(run, folder)
    name = printable(folder)
    say(f"Wrote {counted(len(files), 'file')} to {name}", f"Edit them, then: scicase commit {name}")


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path())
@change_flags
@_args_argument
def commit(folder: str, check: bool, **flags: Any) -> None:
    """Repeat a run with what you changed in its checkout."""
    unit, options = chosen_unit(), take_options(flags)
    again = repeating(partial(unit.commit, folder), options._replace(attach=True))
    _conclude(again, unit, options, check, asked_for_a_change=True)


@click.command("always-run")
@click.argument("words", nargs=-1, metavar="[RUN] [PROC]...", shell_complete=complete_runs)
@click.option("--off", is_flag=True, help="Take the mark away.")
@json_option
@unit_option
def always_run(words: tuple[str, ...], off: bool, as_json: bool) -> None:
    """Mark steps that must never be reused.

    That is for steps that go by chance or by the clock. The marks hold for the whole sciunit.
    PROC is looked up in RUN, by default the latest. With no PROC, list the marks.
    """
    unit = chosen_unit()
    names_a_run = bool(words) and any(run.id == words[0] for run in unit.runs())
    for step in words[names_a_run:]:
        unit.set_always_run(step, not off, run=words[0] if names_a_run else None)
    if as_json:
        print_json(unit.always_run)
    else:
        print_table([(printable(name),) for name in unit.always_run])
