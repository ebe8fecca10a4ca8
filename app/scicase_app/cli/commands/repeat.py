"""The verbs that repeat a run: whole, in part, or with changes."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

import click

import scicase
from scicase.text import counted, printable
from scicase_app.cli.commands.exec import exit_code_of, report, trusting, watched
from scicase_app.cli.options import (
    Verb,
    allow_option,
    chosen_unit,
    complete_runs,
    json_option,
    unit_option,
)
from scicase_app.cli.output.console import print_json, print_table, say
from scicase_app.parsing import changes


def run_argument(name: str, shown: str) -> Callable[[Verb], Verb]:
    return click.argument(name, metavar=shown, shell_complete=complete_runs)


_run_argument = run_argument("run", "RUN")
_args_argument = click.argument("args", nargs=-1, type=click.Path(readable=False))


def _together(*decorators: Callable[[Any], Any]) -> Callable[[Verb], Verb]:
    def apply(verb: Verb) -> Verb:
        for decorator in reversed(decorators):
            verb = decorator(verb)
        return verb

    return apply


_step_options = _together(
    click.option(
        "--only",
        multiple=True,
        metavar="PROC",
        help="Just this step: an id from show, a program, or a file among its arguments.",
    ),
    click.option("--downstream", is_flag=True, help="And all that depend on those steps' outputs."),
)
place_options = _together(
    click.option(
        "--borrow", is_flag=True, help="Take files that the container lacks from this machine."
    ),
    click.option("--network", is_flag=True, help="Let the experiment use this machine's network."),
    click.option(
        "--mount",
        multiple=True,
        metavar="HOST[:INSIDE]",
        help="Let it see a file, folder or device of this machine. Add :rw to let it write.",
    ),
    click.option(
        "--backend",
        type=click.Choice(["namespace", "redirect"]),
        help="By default, the first that works. redirect is no sandbox.",
    ),
    click.option(
        "--trust", is_flag=True, help="Run someone else's sciunit even without a sandbox."
    ),
    click.option(
        "--out", type=click.Path(), metavar="DIR", help="Save the outputs in this folder."
    ),
    unit_option,
)
sandbox_options = _together(
    click.option("--no-reuse", is_flag=True, help="Run every step, even if the change spares it."),
    place_options,
    click.option("--ignore", multiple=True, metavar="GLOB", help="Leave files out of the verdict."),
)
_change_options = _together(
    click.option("--env", multiple=True, metavar="NAME=VALUE", help="Set a variable."),
    click.option("--unset", multiple=True, metavar="NAME", help="Remove a variable."),
    sandbox_options,
    click.option(
        "--on", metavar="USER@HOST|HUB", help="Repeat over ssh; or on `hub`, or the hub at a URL."
    ),
    allow_option,
    click.option(
        "--check", is_flag=True, help="Exit with 0 if it is repeatable, and with 1 if not."
    ),
)
supply_option = click.option(
    "--supply",
    multiple=True,
    type=click.Path(),
    metavar="FILE",
    help="Your copy of a file of which only the digest was kept.",
)
_repeat_options = _together(
    _step_options,
    click.option(
        "--give",
        multiple=True,
        metavar="PATH=FILE",
        help="Put your FILE, or folder, at PATH in the run. With no FILE, remove it.",
    ),
    click.option(
        "--upgrade", multiple=True, metavar="PACKAGE", help="Use the version that this machine has."
    ),
    supply_option,
    _change_options,
    click.option(
        "--fast", is_flag=True, help="Do not trace: compare the results but not the graphs."
    ),
    click.option("--dry-run", is_flag=True, help="Only show what is expected to run."),
    json_option,
)


@click.command()
@_run_argument
@_repeat_options
@_args_argument
def repeat(run: str, args: tuple[str, ...], **options: Any) -> None:
    """Run a recorded experiment again, and compare.

    It runs in a private copy of what was recorded, and changes no file of yours. After a change,
    only the steps that it affects run. ARGS replace the command's arguments. Exits with the
    experiment's own status, or with 125 if Scicase fails.

    \b
      scicase repeat e1
      scicase repeat e1 --only model.R --downstream
      scicase repeat e1 --give data/weather.csv=new.csv
    """
    _repeat(run, {}, args or None, **options)


@click.command()
@click.argument(
    "words",
    nargs=-1,
    required=True,
    metavar="GLOB... repeat RUN [ARGS]...",
    type=click.Path(readable=False),
)
@_repeat_options
def given(words: tuple[str, ...], **options: Any) -> None:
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
    _repeat(words[place + 1], files, changes.with_files(words[place + 2 :], files), **options)


def _repeat(
    run: str, files: dict[str, str], args: tuple[str, ...] | None, /, **options: Any
) -> None:
    unit = chosen_unit()
    asked: dict[str, Any] = {
        "only": options["only"],
        "downstream": options["downstream"],
        "give": {**files, **changes.parse_gives(options["give"])},
        "args": args,
        "upgrade": options["upgrade"],
    }
    if not options["dry_run"]:
        _carry_out(
            unit,
            partial(unit.repeat, run, fast=options["fast"], supply=options["supply"], **asked),
            options,
        )
        return
    from scicase_app.cli.output import run_report

    variables = changes.parse_variables(options["env"], options["unset"])
    plan = unit.plan(run, env=variables, reuse=not options["no_reuse"], **asked)
    if options["as_json"]:
        print_json(asdict(plan))
    else:
        run_report.print_plan(plan)


def _carry_out(
    unit: "scicase.Sciunit", work: Callable[..., "scicase.Run"], options: dict[str, Any]
) -> None:
    if options.get("as_json"):
        problem = "Standard output is the experiment's, so --json goes only with --dry-run."
        raise scicase.UsageError(problem, "Afterwards, use: scicase show --json")
    out = options["out"]
    env = changes.parse_variables(options["env"], options["unset"])
    same = {
        name: options[name]
        for name in ("borrow", "network", "mount", "backend", "on", "allow", "ignore", "out")
    }

    def attempt(trust: bool) -> "scicase.Run":
        with watched() as control:
            return work(
                env=env,
                reuse=not options["no_reuse"],
                trust=trust,
                attach=True,
                control=control,
                **same,
            )

    again = trusting(attempt, options["trust"])
    report(again, unit)
    if out is not None and again.status == "finished":
        say(f"Saved {counted(len(again.outputs), 'output')} in {printable(out)}")
    status = int(again.verdict != "repeatable") if options["check"] else exit_code_of(again)
    click.get_current_context().exit(status)


@click.command()
@_run_argument
@_step_options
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
@_change_options
@_args_argument
def commit(folder: str, args: tuple[str, ...], **options: Any) -> None:
    """Repeat a run with what you changed in its checkout."""
    unit = chosen_unit()
    _carry_out(unit, partial(unit.commit, folder, args=args or None), options)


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
