"""The verbs that run an experiment."""

import contextlib
import signal
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import click

import scicase
from scicase.frontend.repeats import RepeatOptions
from scicase_app.cli.options import chosen_unit, unit_option
from scicase_app.cli.output.console import ProgressLine, agrees, say
from scicase_app.desktop.environment import users_environment

Result = TypeVar("Result")


@click.command("exec", context_settings={"allow_interspersed_args": False})
@click.option(
    "--include",
    multiple=True,
    type=click.Path(readable=False),
    help="Also pack this file or folder, even if the run does not touch it.",
)
@click.option(
    "--exclude", multiple=True, metavar="GLOB", help="Neither pack nor compare files that match."
)
@click.option(
    "-i", "--interactive", is_flag=True, help="Record the commands that you type into a shell."
)
@click.option(
    "--include-packages",
    is_flag=True,
    help="Also pack the rest of each Python or R package used, and all libraries needed.",
)
@click.option("--no-pack", is_flag=True, help="Record steps and digests, but no file's bytes.")
@click.option(
    "--report", "hub", metavar="HUB", help="Tell `hub`, or the hub at a URL, how the run is doing."
)
@unit_option
@click.argument("command", nargs=-1, type=click.Path(readable=False))
@click.pass_context
def exec_(
    ctx: click.Context,
    include: tuple[str, ...],
    exclude: tuple[str, ...],
    interactive: bool,
    include_packages: bool,
    no_pack: bool,
    hub: str | None,
    command: tuple[str, ...],
) -> None:
    """Run a command and record it.

    Exits with the command's own status, or with 125 if Scicase fails.
    """
    if interactive == bool(command):
        raise click.UsageError("Give either a COMMAND, or -i to type commands one by one.")
    unit = chosen_unit()
    audit = partial(unit.audit, command)
    if interactive:
        from scicase_app.cli.prompt import Prompt

        prompt = ctx.with_resource(Prompt())
        audit = partial(unit.audit_shell, prompt.ask, input=None if prompt.is_terminal else b"")
    with watched() as control:
        run = audit(
            env=users_environment(),
            include=include,
            exclude=exclude,
            pack=not no_pack,
            include_packages=include_packages,
            report=hub,
            attach=True,
            control=control,
        )
    report(run, unit)
    ctx.exit(exit_code_of(run))


@contextlib.contextmanager
def watched(forwards_signals: bool = True) -> Iterator["scicase.Control"]:
    """A transfer takes Ctrl-C as an exception, which also ends a wait for a silent server."""
    line = ProgressLine()
    control = scicase.Control(on_output=line.on_output, on_progress=line.on_progress)
    try:
        with control.forwarding_signals() if forwards_signals else contextlib.nullcontext():
            yield control
    finally:
        line.finish()


def repeating(method: Callable[..., Result], options: RepeatOptions) -> Result:
    """Call a method that repeats. Where it is refused for want of trust, ask, and try again."""

    def attempt(options: RepeatOptions) -> Result:
        with watched() as control:
            return method(**options.keywords(), control=control)

    try:
        return attempt(options)
    except scicase.UntrustedError as error:
        if not agrees(error.problem, "Run it all the same?"):
            raise
    return attempt(options._replace(trust=True))


def report(run: "scicase.Run", unit: "scicase.Sciunit") -> None:
    from scicase_app.text import run_text

    colour = {"repeatable": "green", "reproducible": "green", "non-repeatable": "red"}.get(
        run.verdict or ""
    )
    if run.verdict == "reproducible" and run.change_reached != "step":
        colour = "yellow"
    details = run_text.findings(run)
    if run.verdict in ("reproducible", "unknown"):
        details.append(run_text.reuse(run))
    if not run_text.is_repeat(run):
        details.append(f"Recorded in sciunit '{unit.name}', with {run_text.contents(run)}.")
        details += [f"Since {run.parent}: {run.summary}."] * bool(run.parent and run.summary)
    details += run_text.credits(run)
    if reported := run.annotations.get("reported"):
        details.append(f"Reported: {reported}")
    say(run_text.headline(run), *details, colour=colour)
    for warning in run.warnings:
        say(f"Warning: {warning}", colour="yellow")


def exit_code_of(run: "scicase.Run") -> int:
    return 128 + signal.SIGINT if run.exit_code is None else run.exit_code
