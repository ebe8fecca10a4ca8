"""The verbs for a hub's users."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import click

import scicase
from scicase_app.cli.commands import hub_admin
from scicase_app.cli.options import chosen_unit, complete_runs, json_option, unit_option
from scicase_app.cli.output.console import print_json, print_table, say

if TYPE_CHECKING:
    from scicase import Proposal

_url_option = click.option("--url", help="The hub's address. By default, your usual one's.")
_comment_option = click.option("-m", "--comment", default="", metavar="TEXT", help="A few words.")


@click.group(commands=[hub_admin.serve, hub_admin.user])
def hub() -> None:
    """Agree with others on a hub, or host one.

    Runs get there with `scicase push hub`, and back with `scicase open URL`.
    """


@hub.command()
@click.argument("words", nargs=-1)
@_url_option
@json_option
def search(words: tuple[str, ...], url: str | None, as_json: bool) -> None:
    """Find records by their project, program, files, packages or notes."""
    found = scicase.Hub(url).search(" ".join(words))
    if as_json:
        print_json([*map(asdict, found)])
    elif found:
        print_table(
            [(f"{r.owner}/{r.project}/{r.label}", r.status, r.program[:50], r.url) for r in found]
        )
    else:
        say("No record that you may see has all these words.")


@hub.command()
@click.argument("run", shell_complete=complete_runs)
@click.argument("target", required=False)
@click.option(
    "--that",
    "proposition",
    type=click.Choice(["repeats", "reproduces", "fails-to-repeat", "fails-to-reproduce"]),
    help="By default, whichever the verdict says.",
)
@click.option("--method", type=click.Choice(["default", "visual", "custom"]), default="default")
@_comment_option
@_url_option
@json_option
@unit_option
def propose(
    run: str,
    target: str | None,
    proposition: str | None,
    method: str,
    comment: str,
    url: str | None,
    as_json: bool,
) -> None:
    """Ask someone to agree on what your run does to theirs.

    RUN must have been pushed. It and TARGET may be a record's page, or OWNER/PROJECT/LABEL. TARGET
    is by default the run that RUN repeats. Its owner can then see RUN, even if it is private.
    """
    record = run if "/" in run else chosen_unit().run(run)
    made = scicase.Hub(url).propose(
        record, target, proposition=proposition, method=method, comment=comment
    )
    _report(made, as_json)


@hub.command()
@_url_option
@json_option
def requests(url: str | None, as_json: bool) -> None:
    """List the requests that you sent or got."""
    from scicase_app.text.hub_text import claim_of, standing

    found = scicase.Hub(url).requests()
    if as_json:
        print_json([*map(asdict, found)])
    elif found:
        print_table([(str(p.id), claim_of(p), standing(p), p.url) for p in found], right=[0])
    else:
        say("You have sent no request, and got none.")


def _answering(name: str, summary: str) -> None:
    @hub.command(name, help=summary)
    @click.argument("request", type=click.IntRange(1))
    @_comment_option
    @_url_option
    @json_option
    def answer(request: int, comment: str, url: str | None, as_json: bool) -> None:
        _report(scicase.Hub(url).answer(request, name == "agree", comment=comment), as_json)


_answering("agree", "Agree with a request, by its number.")
_answering("deny", "Deny a request, by its number.")


def _report(proposal: "Proposal", as_json: bool) -> None:
    from scicase_app.text.hub_text import details, headline

    say(headline(proposal), *details(proposal))
    if as_json:
        print_json(asdict(proposal))
