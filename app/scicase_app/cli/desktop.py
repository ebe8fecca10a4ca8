"""The verbs that open the window and try the example."""

import os
from collections.abc import Sequence

import click

import scicase
from scicase.wording import printable
from scicase_app.cli.console import say
from scicase_app.cli.options import chosen_name, chosen_unit, unit_option
from scicase_app.cli.running import report, watched
from scicase_app.environment import users_environment


@click.command()
@unit_option
def gui() -> None:
    """Open the window."""
    _open_window(chosen_unit())


@click.command()
@click.argument("folder", required=False, type=click.Path(file_okay=False))
@click.option("--window", is_flag=True, help="If there is a display, show the audit in the window.")
@unit_option
@click.pass_context
def example(ctx: click.Context, folder: str | None, window: bool) -> None:
    """Audit and repeat a small example pipeline.

    Its files are copied to FOLDER (by default ./predator-prey), and its runs go to a sciunit
    of the same name, which is opened.
    """
    from scicase_app.bundled import EXAMPLE, EXAMPLE_COMMAND, copy_example

    name = chosen_name() or EXAMPLE
    known = any(unit.name == name for unit in scicase.units())
    unit = scicase.open(name) if known else scicase.create(name)
    unit.make_current()
    cwd = copy_example(folder or EXAMPLE)
    say(f"Auditing the example in {printable(cwd)}")
    with watched() as control:
        run = unit.audit(
            EXAMPLE_COMMAND, cwd=cwd, env=users_environment(), attach=True, control=control
        )
    report(run, unit)
    if run.status != "finished" or run.exit_code:
        ctx.exit(1)
    if window and _has_display():
        _open_window(unit, EXAMPLE_COMMAND, cwd)
        return
    say(f"Repeating {run.id} from its container alone")
    with watched() as control:
        again = unit.repeat(run, attach=True, control=control)
    report(again, unit)
    say(f"The picture is {printable(os.path.join(cwd, 'out', 'cycles.svg'))}")
    ctx.exit(int(again.verdict != "repeatable"))


def _has_display() -> bool:
    return any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))


def _open_window(unit: "scicase.Sciunit", command: Sequence[str] = (), folder: str = "") -> None:
    if not _has_display():
        raise scicase.PlatformError(
            "There is no display to open the window on.",
            "Use the command line (see scicase --help), or connect with ssh -X.",
        )
    try:
        from scicase_app.window.application import run_application
    except ImportError as error:
        raise scicase.PlatformError(
            f"The window cannot load Qt: {error}.",
            "On Debian or Ubuntu: sudo apt-get install libgl1 libegl1 libxkbcommon0 "
            "libfontconfig1 libglib2.0-0 libdbus-1-3 libxcb-cursor0",
        ) from None
    run_application(unit, command, folder)
