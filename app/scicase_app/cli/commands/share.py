"""The verbs that send a sciunit out: as a file, to a public repository, or to a hub."""

import os
import shlex
import sys
from dataclasses import asdict

import click

import scicase
from scicase.frontend.text import printable, size
from scicase_app.cli.commands.exec import watched
from scicase_app.cli.options import (
    allow_option,
    chosen_unit,
    complete_runs,
    complete_services,
    json_option,
    unit_option,
)
from scicase_app.cli.output.console import agrees, print_json, say

_runs_argument = click.argument("runs", nargs=-1, metavar="[RUN]...", shell_complete=complete_runs)
_service_argument = click.argument("service", shell_complete=complete_services)
_url_option = click.option(
    "--url", help="The address of the hub; or of the API of a sandbox or another installation."
)
_dry_option = click.option("--dry-run", is_flag=True, help="Only review the secrets.")


@click.command()
@_runs_argument
@click.option("-o", "--output", type=click.Path(), metavar="FILE", help="By default, NAME.sciunit.")
@click.option(
    "--format",
    type=click.Choice(["sciunit", "oci", "ro-crate"]),
    default="sciunit",
    help="oci is an image of one run. ro-crate is a folder, or a .zip.",
)
@allow_option
@_dry_option
@json_option
@unit_option
def export(
    runs: tuple[str, ...],
    output: str | None,
    format: str,
    allow: tuple[str, ...],
    dry_run: bool,
    as_json: bool,
) -> None:
    """Write runs, by default all, to a file for others.

    What looks like a credential is withheld.
    """
    from scicase_app.text.sharing_text import ENDINGS

    unit = chosen_unit()
    if dry_run:
        _review(unit.withheld(runs, allow=allow), as_json)
        return
    is_named, output = output is not None, output or unit.name + ENDINGS[format]
    if not is_named and os.path.lexists(output):
        raise scicase.UsageError(
            f"{printable(output)} is there already.", "To replace it, name it with -o."
        )
    with watched() as control:
        withheld = unit.export(output, runs, format=format, allow=allow, control=control)
    say(
        f"Wrote {printable(output)}"
        + (f" ({size(os.path.getsize(output))})." if os.path.isfile(output) else ".")
    )
    _review(withheld, as_json)


@click.command()
@_service_argument
@_runs_argument
@_url_option
@allow_option
@_dry_option
@json_option
@unit_option
def push(
    service: str,
    runs: tuple[str, ...],
    url: str | None,
    allow: tuple[str, ...],
    dry_run: bool,
    as_json: bool,
) -> None:
    """Upload the sciunit to a hub or a repository, in private.

    SERVICE is hub, a hub's address, zenodo, figshare, hydroshare or a plug-in's. A hub adds the
    runs to the project of this name, or to the one whose page is given. In a repository, a push
    after the publication makes a new version.
    """
    unit = chosen_unit()
    if dry_run:
        _review(unit.withheld(runs, allow=allow), as_json)
        return
    with watched(forwards_signals=False) as control:
        deposit = unit.push(service, runs, url=url, allow=allow, control=control)
    step = shlex.join(["scicase", "publish", service, *[f"--url={url}"] * bool(url)])
    _report(deposit, as_json, *[f"To make it public: {step}"] * (not deposit.published))
    _review(deposit.withheld, as_json=False)


@click.command()
@_service_argument
@_url_option
@click.option("-y", "--yes", is_flag=True, help="Do not ask.")
@json_option
@unit_option
def publish(service: str, url: str | None, yes: bool, as_json: bool) -> None:
    """Make public the project or the draft that push has made."""
    unit = chosen_unit()
    reason = f"Anyone will be able to get sciunit '{unit.name}', and copies cannot be called back."
    if not (yes or agrees(reason, "Publish it?")):
        raise scicase.UsageError(
            "Nothing was published, since that was not confirmed.", "In a script, add --yes."
        )
    with watched(forwards_signals=False) as control:
        deposit = unit.publish(service, url=url, control=control)
    _report(deposit, as_json)


@click.command()
@_runs_argument
@click.option("--url", help="The hub's address. By default, your usual one's.")
@allow_option
@_dry_option
@json_option
@unit_option
def copy(
    runs: tuple[str, ...], url: str | None, allow: tuple[str, ...], dry_run: bool, as_json: bool
) -> None:
    """Print a short-lived token that opens the sciunit elsewhere.

    The runs, by default all, wait on your hub for whoever has the token. They need no account.
    """
    from scicase_app.text.sharing_text import copied

    unit = chosen_unit()
    if dry_run:
        _review(unit.withheld(runs, allow=allow), as_json)
        return
    with watched(forwards_signals=False) as control:
        made = unit.copy(runs, url=url, allow=allow, control=control)
    _review(made.withheld, as_json=False)
    say(copied(made))
    if as_json:
        print_json(asdict(made) | {"expires": made.expires.isoformat()})
    else:
        click.echo(made.token)


@click.command()
@_service_argument
@_url_option
@click.option("--forget", is_flag=True, help="Remove the token.")
def login(service: str, url: str | None, forget: bool) -> None:
    """Keep the token for a hub or a repository in your keyring.

    SERVICE is as for push. The token is asked for, or read from standard input. A hub becomes your
    usual one.
    """
    token = None
    if not forget:
        token = (
            click.prompt("Token", hide_input=True, err=True)
            if os.isatty(0)
            else sys.stdin.readline()
        )
    scicase.login(service, token, url=url)
    say("The token is forgotten." if forget else "The token is in your keyring.")


@click.command(hidden=True)
def serve() -> None:
    """The other end of `repeat --on`."""
    from scicase.frontend.remote import serve as serve_one_repeat

    serve_one_repeat()


def _report(deposit: "scicase.Deposit", as_json: bool, *more: str) -> None:
    from scicase_app.text.sharing_text import deposited

    say(deposited(deposit), *more)
    for warning in deposit.warnings:
        say(f"Warning: {warning}", colour="yellow")
    if as_json:
        print_json(asdict(deposit))


def _review(withheld: "scicase.Withheld", as_json: bool) -> None:
    from scicase_app.text.sharing_text import kept_home

    has_any = withheld.variables or withheld.files
    say(
        *kept_home(withheld),
        *["To let one through, add --allow NAME or --allow PATH."] * bool(has_any),
    )
    for warning in withheld.warnings:
        say(f"Warning: {warning}", colour="yellow")
    if as_json:
        print_json(asdict(withheld))
