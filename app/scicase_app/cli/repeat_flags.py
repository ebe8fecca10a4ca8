"""The flags of all verbs that repeat a run, and the RepeatOptions that they stand for."""

from collections.abc import Callable
from typing import Any

import click

from scicase.frontend.repeats import RepeatOptions
from scicase_app.cli.options import Verb, allow_option, unit_option
from scicase_app.parsing import changes


def take_options(flags: dict[str, Any]) -> RepeatOptions:
    """Remove the flags of a repeat from those that click has parsed, and return them."""
    keywords = {name: flags.pop(name) for name in RepeatOptions._fields if name in flags}
    keywords["reuse"] = not flags.pop("no_reuse", False)
    keywords["give"] = changes.parse_gives(keywords.get("give", ()))
    keywords["env"] = changes.parse_variables(keywords.get("env", ()), flags.pop("unset", ()))
    keywords["args"] = keywords.get("args") or None
    return RepeatOptions.of(**keywords)


def together(*decorators: Callable[[Any], Any]) -> Callable[[Verb], Verb]:
    def apply(verb: Verb) -> Verb:
        for decorator in reversed(decorators):
            verb = decorator(verb)
        return verb

    return apply


step_flags = together(
    click.option(
        "--only",
        multiple=True,
        metavar="PROC",
        help="Just this step: an id from show, a program, or a file among its arguments.",
    ),
    click.option("--downstream", is_flag=True, help="And all that depend on those steps' outputs."),
)
place_flags = together(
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
run_flags = together(
    click.option(
        "--supply",
        multiple=True,
        type=click.Path(),
        metavar="FILE",
        help="Your copy of a file of which only the digest was kept.",
    ),
    click.option("--no-reuse", is_flag=True, help="Run every step, even if the change spares it."),
    place_flags,
    click.option("--ignore", multiple=True, metavar="GLOB", help="Leave files out of the verdict."),
)
remote_flags = together(
    click.option(
        "--on", metavar="USER@HOST|HUB", help="Repeat over ssh; or on `hub`, or the hub at a URL."
    ),
    allow_option,
)
change_flags = together(
    click.option("--env", multiple=True, metavar="NAME=VALUE", help="Set a variable."),
    click.option("--unset", multiple=True, metavar="NAME", help="Remove a variable."),
    run_flags,
    remote_flags,
    click.option(
        "--check", is_flag=True, help="Exit with 0 if the results are the same, and with 1 if not."
    ),
)
repeat_flags = together(
    step_flags,
    click.option(
        "--give",
        multiple=True,
        metavar="PATH=FILE",
        help="Put your FILE, or folder, at PATH in the run. With no FILE, remove it.",
    ),
    click.option(
        "--upgrade", multiple=True, metavar="PACKAGE", help="Use the version that this machine has."
    ),
    change_flags,
    click.option(
        "--fast", is_flag=True, help="Do not trace: compare the results but not the graphs."
    ),
    click.option("--dry-run", is_flag=True, help="Only show what is expected to run."),
)
