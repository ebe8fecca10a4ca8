"""The `scicase` command: its verbs, and how failures become messages and exit codes."""

import contextlib
import os
import signal
import sys
from importlib import import_module
from typing import Any

import click

import scicase
from scicase_app.cli.options import unit_option
from scicase_app.cli.output.console import say
from scicase_app.cli.output.stdout import watch_stdout

_OUR_FAILURE = 125
_RUNS_AN_EXPERIMENT = ("exec", "repeat", "given", "commit", "analogy", "compose")
_PLACES = (  # In the order of the help.
    "exec.exec_",
    "repeat.repeat",
    "repeat.given",
    "repeat.extract",
    "repeat.checkout",
    "repeat.commit",
    "repeat.always_run",
    "history.analogy",
    "sweep.sweep",
    "compose.compose",
    "compose.verify",
    "show.list_",
    "history.log",
    "show.show",
    "show.graph",
    "show.cat",
    "software.deps",
    "software.uses",
    "history.diff",
    "sweep.sheet",
    "sweep.latex",
    "repack.review",
    "repack.repack",
    "sciunit.annotate",
    "sciunit.attach",
    "sciunit.create",
    "sciunit.open_",
    "sciunit.units",
    "share.export",
    "share.push",
    "share.publish",
    "share.copy",
    "share.login",
    "hub.hub",
    "share.serve",
    "store.rm",
    "store.gc",
    "store.check",
    "doctor.du",
    "doctor.doctor",
    "doctor.plugins",
    "desktop.gui",
    "desktop.example",
    "desktop.install_desktop",
    "doctor.completion",
)
_VERBS = {place.partition(".")[2].rstrip("_").replace("_", "-"): place for place in _PLACES}


class _Verbs(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_VERBS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        """Only that verb's module is loaded. For a mistyped one all are, to suggest from."""
        for wanted in [name] if name in _VERBS else _VERBS:
            self.add_command(_load(wanted))
        return super().get_command(ctx, name)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except click.UsageError as error:
            error.show()
            ctx.exit(_OUR_FAILURE if ctx.invoked_subcommand in _RUNS_AN_EXPERIMENT else 2)
        except scicase.ScicaseError as error:
            say(error.problem, error.remedy)
            ctx.exit(_exit_code(error, ctx.invoked_subcommand))
        except KeyboardInterrupt:
            ctx.exit(128 + signal.SIGINT)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Or Python complains as it exits.
            ctx.exit(128 + signal.SIGPIPE)


def run_verb() -> None:
    """Run the command line. Output that could not be written is a failure, whatever the verb."""
    output = watch_stdout()
    try:
        verbs(prog_name="scicase")
    except (OSError, SystemExit):
        if sys.stdout:
            with contextlib.suppress(OSError):
                sys.stdout.flush()
        if output.failure is None:
            raise
        say(
            f"Cannot write to standard output: {output.failure.strerror}.",
            "What was printed is incomplete. Make room there, or send it elsewhere.",
        )
        verb = next((word for word in sys.argv[1:] if word in _VERBS), None)
        sys.exit(_OUR_FAILURE if verb in _RUNS_AN_EXPERIMENT else 1)


def _load(verb: str) -> click.Command:
    module, _, name = _VERBS[verb].partition(".")
    command: click.Command = getattr(import_module(f"scicase_app.cli.commands.{module}"), name)
    return command


def _exit_code(error: scicase.ScicaseError, verb: str | None) -> int:
    if isinstance(error, scicase.StoppedError):
        return 128 + signal.SIGINT
    if verb in _RUNS_AN_EXPERIMENT:
        return error.exit_code if isinstance(error, scicase.CommandError) else _OUR_FAILURE
    return 2 if isinstance(error, scicase.UsageError) else 1


@click.group(
    "scicase",
    cls=_Verbs,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@unit_option
@click.version_option(scicase.__version__, prog_name="scicase")
@click.pass_context
def verbs(ctx: click.Context) -> None:
    """Record an experiment once, and repeat it anywhere with a verdict.

    \b
      scicase exec ./run.sh    run it and record it, as e1
      scicase repeat e1        run it again from the record, and compare
      scicase                  open the window
    """
    if ctx.invoked_subcommand is None:
        ctx.invoke(_load("gui"))
