"""The verbs that open the window and try the example."""

import os

import click

import scicase
from scicase.frontend.text import counted, printable
from scicase_app.cli.commands.exec import report, watched
from scicase_app.cli.options import chosen_name, chosen_unit, unit_option
from scicase_app.cli.output.console import say
from scicase_app.desktop.environment import users_environment


@click.command()
@click.argument("file", required=False, type=click.Path())
@unit_option
def gui(file: str | None = None) -> None:
    """Open the window.

    With a script or a folder as FILE, a new experiment is set up for it. A scicase:// link from a
    paper shows its run.
    """
    if file and file.startswith("file://"):  # As a desktop may name it.
        from urllib.parse import unquote, urlsplit

        file = unquote(urlsplit(file).path, errors="surrogateescape")
    if file and not (file.startswith("scicase://") or os.path.exists(file)):
        raise scicase.UsageError(f"There is no file {printable(file)}.", "Check the path.")
    _open_window(chosen_unit(), file)


@click.command("install-desktop")
@click.option("--remove", is_flag=True, help="Take it all away again.")
def install_desktop(remove: bool) -> None:
    """Add Scicase to your applications menu."""
    from scicase_app.desktop import desktop_entry

    files = desktop_entry.uninstall() if remove else desktop_entry.install()
    say(
        f"{'Removed' if remove else 'Installed'} {counted(len(files), 'file')}.",
        *map(printable, files),
    )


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
        _open_window(unit)
        return
    say(f"Repeating {run.id} from its container alone")
    with watched() as control:
        again = unit.repeat(run, attach=True, control=control)
    report(again, unit)
    say(f"The picture is {printable(os.path.join(cwd, 'out', 'cycles.svg'))}")
    ctx.exit(int(again.verdict != "repeatable"))


def _has_display() -> bool:
    return any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))


def _open_window(unit: "scicase.Sciunit", path: str | None = None) -> None:
    if not _has_display():
        raise scicase.PlatformError(
            "There is no display to open the window on.",
            "Use the command line (see scicase --help), or connect with ssh -X.",
        )
    try:
        from scicase_app.window.application import run_application
    except ImportError as error:
        from scicase_app.desktop.qt_libraries import explain_no_platform

        raise explain_no_platform(str(error)) from None
    run_application(unit, path)
