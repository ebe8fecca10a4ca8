"""Options and arguments that several verbs share, with their shell completion."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import click

import scicase
from scicase.frontend.text import command_line

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

Verb = TypeVar("Verb", bound=Callable[..., Any])
_UNIT = "scicase.unit"


def chosen_name() -> str | None:
    name: str | None = click.get_current_context().meta.get(_UNIT)
    return name


def chosen_unit() -> "scicase.Sciunit":
    return scicase.open(chosen_name())


def complete_units(ctx: click.Context, param: click.Parameter, start: str) -> list[str]:
    try:
        return [unit.name for unit in scicase.units() if unit.name.startswith(start)]
    except scicase.ScicaseError:
        return []


def complete_sources(
    ctx: click.Context, param: click.Parameter, start: str
) -> list["CompletionItem"]:
    from click.shell_completion import CompletionItem

    names = [CompletionItem(name) for name in complete_units(ctx, param, start)]
    return names or [CompletionItem(start, type="file")]


def complete_runs(ctx: click.Context, param: click.Parameter, start: str) -> list["CompletionItem"]:
    from click.shell_completion import CompletionItem

    try:
        runs = scicase.open(ctx.meta.get(_UNIT)).runs()
    except scicase.ScicaseError:
        return []
    matching = (run for run in runs if run.id.startswith(start))
    return [CompletionItem(run.id, help=command_line(run.command, 50)) for run in matching]


def complete_services(ctx: click.Context, param: click.Parameter, start: str) -> list[str]:
    from scicase_app.text.sharing_text import services

    return [name for name in services() if name.startswith(start)]


def _remember_unit(ctx: click.Context, param: click.Parameter, name: str | None) -> None:
    if name is not None:
        ctx.meta[_UNIT] = name


def unit_option(verb: Verb) -> Verb:
    """Accepted both before and after the verb."""
    return click.option(
        "--unit",
        metavar="NAME",
        expose_value=False,
        callback=_remember_unit,
        shell_complete=complete_units,
        help="Use this sciunit, not the open one.",
    )(verb)


def json_option(verb: Verb) -> Verb:
    return click.option("--json", "as_json", is_flag=True, help="Print JSON.")(verb)


def allow_option(verb: Verb) -> Verb:
    words = "Let this variable or file leave the machine, although it looks like a secret."
    return click.option("--allow", multiple=True, metavar="NAME|GLOB", help=words)(verb)


def as_query(words: tuple[str, ...]) -> str:
    """What the shell kept together after a key, as in tag:'figure 3', stays together."""
    pairs = (word.partition(":") for word in words)
    return " ".join(
        f'{key}:"{rest}"'
        if key.isalpha() and rest and not {":", '"'} & {*rest}
        else key + colon + rest
        for key, colon, rest in pairs
    )
