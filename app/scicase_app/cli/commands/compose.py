"""The verbs that join runs into a pipeline, and check where its parts came from."""

from dataclasses import asdict
from functools import partial
from typing import Any

import click

import scicase
from scicase.frontend.text import printable, some
from scicase_app.cli.commands.exec import exit_code_of, repeating, report
from scicase_app.cli.options import chosen_unit, complete_runs, json_option, unit_option
from scicase_app.cli.output.console import print_json, print_table, say
from scicase_app.cli.repeat_flags import place_flags, take_options

_CONFLICTS_AT_A_GLANCE = 8


@click.command()
@click.argument(
    "runs", nargs=-1, required=True, metavar="[NAME=][SCIUNIT:]RUN...", shell_complete=complete_runs
)
@click.option(
    "--wire",
    "wires",
    multiple=True,
    metavar="STAGE:OUT=STAGE:IN",
    help="Feed an output to an input.",
)
@click.option(
    "--only", multiple=True, metavar="STAGE=PROC", help="Take just this step of a stage's run."
)
@click.option(
    "--no-match", is_flag=True, help="Do not wire files of the same name or bytes by itself."
)
@click.option("--dry-run", is_flag=True, help="Only show the stages, wires and conflicts.")
@click.option(
    "--suggest", is_flag=True, help="Only list the steps that have followed the last one before."
)
@place_flags
@json_option
def compose(
    runs: tuple[str, ...],
    wires: tuple[str, ...],
    only: tuple[str, ...],
    no_match: bool,
    dry_run: bool,
    suggest: bool,
    as_json: bool,
    **flags: Any,
) -> None:
    """Join runs of any sciunits into one pipeline, and run it.

    Each is a stage with a root of its own, called by its NAME, its sciunit or its number from 1.
    Exits as repeat does.

    \b
      scicase compose survey:e1 fit:e3 --wire survey:out/clean.csv=fit:data.csv
    """
    from scicase_app.cli.output.json_output import composition_of

    unit, parts, options = chosen_unit(), _parts(runs, only), take_options(flags)
    if suggest:
        _print_suggestions(unit.next_steps(parts[-1]), as_json)
        return
    join = partial(unit.compose, parts, wires, match=not no_match)
    found = join(dry_run=True)
    if dry_run and not as_json:
        click.echo("\n".join(_lines(found, None)))
    elif not as_json:
        say(*_lines(found, _CONFLICTS_AT_A_GLANCE))
    if not dry_run:
        found = repeating(join, options._replace(attach=not as_json))
    if as_json:
        print_json(composition_of(found))
    if found.run:
        report(found.run, unit)
        click.get_current_context().exit(exit_code_of(found.run))


def _parts(runs: tuple[str, ...], only: tuple[str, ...]) -> "list[scicase.Part]":
    parts, left = [], [word.partition("=")[::2] for word in only]
    for number, word in enumerate(runs, 1):
        name, _, run = word.partition("=") if "=" in word.partition(":")[0] else ("", "", word)
        spellings = {name, str(number), run, run.rpartition(":")[0]} - {""}
        parts.append(
            scicase.Part(
                run, tuple(step for stage, step in left if stage in spellings), name or None
            )
        )
        left = [pair for pair in left if pair[0] not in spellings]
    if left:
        problem = f"--only {printable(left[0][0][:100])} names no stage."
        raise scicase.UsageError(
            problem, "Write --only STAGE=PROC, with the stage's name or number."
        )
    return parts


def _lines(found: "scicase.Composition", limit: int | None) -> list[str]:
    from scicase_app.text import provenance_text

    lines = [provenance_text.outline(found)]
    for stage in found.stages:
        kept = provenance_text.kept_inputs(stage)
        lines.append(provenance_text.stage_words(stage) + ".")
        lines += [f"  {provenance_text.wire_words(wire)}" for wire in stage.wires[:limit]]
        if kept:
            lines.append(f"  It keeps its own {some(kept, 5)}.")
    lines += map(provenance_text.conflict_words, found.conflicts[:limit])
    if limit and len(found.conflicts) > limit:
        lines.append("And more, which --dry-run lists.")
    return lines


def _print_suggestions(found: "list[scicase.Suggestion]", as_json: bool) -> None:
    if as_json:
        print_json(
            [
                {"name": s.name, "count": s.count, "run": s.part.run, "only": s.part.only}
                for s in found
            ]
        )
    elif found:
        rows = [
            (printable(s.name), f"{s.count:,}", str(s.part.run), str(s.part.only[0])) for s in found
        ]
        print_table([("STEP", "RUNS", "LATEST", "PROCESS"), *rows])
    else:
        say("No step has followed that before.")


@click.command()
@click.argument("run", required=False, shell_complete=complete_runs)
@click.option("--from", "origin", metavar="[SCIUNIT:]RUN", help="For a run that is not composed.")
@json_option
@unit_option
def verify(run: str | None, origin: str | None, as_json: bool) -> None:
    """Check that each part of a run came from the run that it names.

    Exits with 1 unless all did.
    """
    from scicase_app.text import provenance_text

    unit = chosen_unit()
    claims = unit.verify(unit.run(run), origin)
    if as_json:
        print_json([asdict(claim) for claim in claims])
    else:
        click.echo("\n".join(provenance_text.claims_report(claims)))
    click.get_current_context().exit(int(not all(claim.holds for claim in claims)))
