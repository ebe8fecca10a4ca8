"""The verbs for a hub's administrator. They work on its folder, and need the hub extra."""

import os
import sys
from collections.abc import Callable
from functools import wraps
from typing import Any

import click

import scicase
from scicase.frontend.text import printable, size
from scicase_app.cli.options import json_option
from scicase_app.cli.output.console import agrees, print_json, print_table, say

_data_option = click.option(
    "--data",
    required=True,
    envvar="SCICASE_HUB_DATA",
    type=click.Path(),
    metavar="DIR",
    help="The folder that holds all of the hub.",
)
_database_option = click.option(
    "--database",
    envvar="SCICASE_HUB_DATABASE",
    metavar="URL",
    help="postgresql://USER:PASSWORD@HOST/NAME, in place of SQLite. It is remembered in DIR.",
)
_password_option = click.option(
    "--password-stdin", is_flag=True, help="Read the password, instead of making one up."
)


def _size_option(name: str, default: str | None, words: str) -> Callable[[Any], Any]:
    def parsed(ctx: click.Context, param: click.Parameter, text: str | None) -> int | None:
        from scicase_app.hub.options import parse_size

        return None if text is None else parse_size(text)

    return click.option(
        name, default=default, show_default=True, metavar="SIZE", callback=parsed, help=words
    )


def _on_the_hub(verb: Callable[..., None]) -> Callable[..., None]:
    @_data_option
    @_database_option
    @wraps(verb)
    def opened(data: str, database: str | None, **more: Any) -> None:
        from scicase_app.hub.configuring import open_hub
        from scicase_app.hub.options import Options

        open_hub(Options(data), database, may_make=verb.__name__ == "add")
        verb(**more)

    return opened


@click.command(context_settings={"show_default": True})
@_data_option
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8000, help="On loopback. 0 picks one."
)
@click.option("--url", default="", help="The address of the reverse proxy that users reach it by.")
@_database_option
@click.option(
    "--allow-repeats", "allows_repeats", is_flag=True, help="For accounts that have --may-repeat."
)
@click.option("--repeat-seconds", type=click.IntRange(1), default=600, help="The limit for one.")
@_size_option("--repeat-memory", "4GB", "Likewise.")
@_size_option("--repeat-disk", "4GB", "Likewise. That disk is in memory too.")
@click.option("--copy-minutes", type=click.IntRange(1, 10**6), default=120, help="A copy's life.")
def serve(port: int, database: str | None, **options: Any) -> None:
    """Start a hub."""
    from scicase_app.hub.configuring import open_hub
    from scicase_app.hub.options import Options

    open_hub(Options(**options), database, may_make=True)
    from scicase_app.hub import serving

    if options["allows_repeats"] and os.geteuid() == 0:
        say("Warning: strangers' programs should not be run by root.", colour="yellow")
    serving.serve(port, lambda url: say(f"The hub is listening on {url}", "Ctrl-C stops it."))


@click.group()
def user() -> None:
    """Make and change a hub's accounts."""


@user.command()
@click.argument("name")
@_size_option("--quota", "10GB", "For all that it keeps on the hub.")
@click.option("--may-repeat", is_flag=True, help="Let it have runs repeated on the hub.")
@_password_option
@_on_the_hub
def add(name: str, quota: int, may_repeat: bool, password_stdin: bool) -> None:
    """Make an account. Its API token is printed last."""
    from scicase_app.hub import accounts

    password = _password(password_stdin)
    _hand_over(password, accounts.add(name, password, quota, may_repeat), password_stdin)


@user.command()
@click.argument("name")
@_password_option
@_on_the_hub
def reset(name: str, password_stdin: bool) -> None:
    """Give an account a new password and a new token."""
    from scicase_app.hub import accounts

    account, password = accounts.named(name), _password(password_stdin)
    accounts.set_password(account, password)
    _hand_over(password, accounts.renew_token(account), password_stdin)


@user.command("set")
@click.argument("name")
@_size_option("--quota", None, "For all that it keeps on the hub.")
@click.option("--may-repeat/--may-not-repeat", default=None, help="Runs, on the hub.")
@_on_the_hub
def set_(name: str, quota: int | None, may_repeat: bool | None) -> None:
    """Change what an account may do."""
    from scicase_app.hub import accounts

    if quota is None and may_repeat is None:
        raise click.UsageError("Give --quota, --may-repeat or --may-not-repeat.")
    accounts.change(accounts.named(name), quota, may_repeat)


@user.command("list")
@json_option
@_on_the_hub
def list_(as_json: bool) -> None:
    """List the accounts."""
    from scicase_app.hub import accounts

    found = accounts.overview()
    if as_json:
        print_json([row._asdict() for row in found])
    else:
        rows = (
            (r.name, f"{size(r.used)} of {size(r.quota)}", "may repeat" * r.may_repeat)
            for r in found
        )
        print_table(list(rows))


@user.command()
@click.argument("name")
@click.option("-y", "--yes", is_flag=True, help="Do not ask.")
@_on_the_hub
def remove(name: str, yes: bool) -> None:
    """Remove an account, with all its projects and the requests about them."""
    from scicase_app.hub import accounts

    account = accounts.named(name)
    if not (
        yes or agrees(f"All projects and requests of {printable(name)} will be gone.", "Go on?")
    ):
        problem = "Nothing was removed, since that was not confirmed."
        raise scicase.UsageError(problem, "In a script, add --yes.")
    accounts.remove(account)


def _password(is_given: bool) -> str:
    from scicase_app.hub.accounts import new_password

    return sys.stdin.readline().lstrip("\ufeff").rstrip("\r\n") if is_given else new_password()


def _hand_over(password: str, token: str, is_known: bool) -> None:
    if not is_known:
        click.echo(f"Password for the web pages: {password}")
    click.echo(f"API token, which is not shown again:\n{token}")
