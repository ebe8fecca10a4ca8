"""The verbs that make many variants, lay their results out, and put them in a paper."""

import signal
from dataclasses import asdict
from functools import partial
from typing import Any

import click

import scicase
from scicase.frontend.text import printable
from scicase_app.cli.commands.exec import repeating
from scicase_app.cli.commands.repeat import run_argument
from scicase_app.cli.options import (
    allow_option,
    chosen_unit,
    complete_runs,
    json_option,
    unit_option,
)
from scicase_app.cli.output.console import print_json, print_table, say
from scicase_app.cli.repeat_flags import run_flags, take_options

_MOST_FAILURES, _GLIMPSE = 10, 40


@click.command()
@run_argument("run", "RUN")
@click.option("--env", multiple=True, metavar="NAME=A,B", help="Values for a variable.")
@click.option("--arg", multiple=True, metavar="N=A,B", help="Values for argument N, from 1.")
@click.option("--give", multiple=True, metavar="PATH=GLOB", help="Files to put at PATH, in turn.")
@click.option(
    "--table",
    "--csv",
    type=click.Path(),
    metavar="FILE",
    help="A CSV file with one row a point, headed env:NAME, arg:N or give:PATH.",
)
@click.option(
    "--decimal", type=click.Choice(["point", "comma"]), help="If the table does not show which."
)
@click.option(
    "--replicates", type=int, metavar="N", help="Run each point N times, reusing no step."
)
@click.option("-j", "--jobs", type=int, metavar="N", help="Points at once; by default one a core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@click.option("--again", is_flag=True, help="Also run the points that have been done before.")
@click.option("--dry-run", is_flag=True, help="Only list the points.")
@allow_option
@run_flags
@json_option
def sweep(run: str, as_json: bool, again: bool, **flags: Any) -> None:
    """Repeat a run for every combination of some values.

    Steps that the points share are reused. Give the same command again to resume. Exits with 1
    if a point has failed.

    \b
      scicase sweep e1 --give data/weather.csv='years/*.csv' --arg 1=0.1,0.5
      scicase sweep e1 --replicates 20
      scicase sweep e1 --table points.csv --scheduler tcp://head:8786
    """
    from scicase_app.parsing import sweeps
    from scicase_app.text import sweep_text

    axes = sweeps.parse_axes(flags.pop("env"), flags.pop("give"), flags.pop("arg"))
    options = take_options(flags)
    points = repeating(
        partial(chosen_unit().sweep, run, resume=not again, **axes, **flags), options
    )
    _print_points(points, as_json)
    states, failures = {point.state for point in points}, sweep_text.failures(points)
    made = next(
        (point.run.id for point in points if point.state in ("done", "resumed") and point.run), ""
    )
    is_stopped = "not-run" in states and not flags["dry_run"]
    hints = {
        "Give the same command again to resume.": is_stopped or failures,
        f"See the results with: scicase sheet {made} -o results.html": made,
    }
    lines = [
        *failures[:_MOST_FAILURES],
        *sweep_text.reuse(points),
        *(hint for hint in hints if hints[hint]),
    ]
    say(sweep_text.tally(points), *lines, colour="red" if failures else None)
    for warning in sweep_text.warnings(points)[:_MOST_FAILURES]:
        say(warning, colour="yellow")
    click.get_current_context().exit(128 + signal.SIGINT if is_stopped else int(bool(failures)))


def _print_points(points: "list[scicase.Point]", as_json: bool) -> None:
    from scicase_app.text import run_text, sweep_text

    if as_json:
        print_json([vars(point) | {"run": point.run and point.run.id} for point in points])
        return
    rows = [
        (
            point.run.id if point.run else "",
            *(value[:60] for value in point.values.values()),
            sweep_text.state_of(point),
            run_text.state(point.run) if point.run else "",
        )
        for point in points
    ]
    print_table([("RUN", *points[0].values, "STATE", "RESULT"), *rows])


@click.command()
@click.argument("runs", nargs=-1, metavar="[RUN]...", shell_complete=complete_runs)
@click.option("--file", "files", multiple=True, metavar="PATH|GLOB", help="The outputs to show.")
@click.option("--rows", metavar="NAME", help="A swept variable, argument number or path.")
@click.option("--columns", metavar="NAME", help="Another. Each cell then shows the one file.")
@click.option(
    "-o", "--output", type=click.Path(), metavar="FILE", help="A .png, .csv or .html file."
)
@json_option
@unit_option
def sheet(runs: tuple[str, ...], output: str | None, as_json: bool, **options: Any) -> None:
    """Lay the results of many runs out in a grid.

    One RUN stands for its sweep; none for the latest sweep, or else for all runs.

    \b
      scicase sheet e1 e4 --file 'out/*.png' -o figures.html
      scicase sheet --rows SEED --columns ALPHA --file out/fit.png -o fit.png
    """
    found = chosen_unit().sheet(runs, **options)
    if output:
        found.save(output)
        say(f"Wrote {printable(output)}: {len(found.rows):,} by {len(found.columns):,} cells.")
    if as_json:
        print_json(vars(found) | {"cells": [[*map(_cell_document, row)] for row in found.cells]})
    elif not output:
        body = zip(found.rows, found.cells, strict=True)
        rows = [(*labels, *map(_glimpse, cells)) for labels, cells in body]
        print_table([(*found.row_titles, *found.columns), *rows])


def _cell_document(cell: "scicase.Cell") -> dict[str, object]:
    kind, note, text, rows, _ = cell.preview
    return {
        "run": cell.run,
        "path": cell.path,
        "kind": kind,
        "note": note,
        "text": text,
        "rows": rows,
    }


def _glimpse(cell: "scicase.Cell") -> str:
    kind, note, text, rows, _ = cell.preview
    words = "[picture]" if kind == "image" else " / ".join(map(" ".join, rows)) or text.strip()
    words = printable(" ".join(f"{note * (kind == 'none' or 'fail' in note)} {words}".split()))
    return words if len(words) <= _GLIMPSE else words[: _GLIMPSE - 1] + "…"


@click.command()
@click.argument("paper", metavar="PAPER.tex", type=click.Path())
@json_option
def latex(paper: str, as_json: bool) -> None:
    """Fetch the outputs that a LaTeX paper cites.

    They go to sciunit-figures/ beside it, and the package to scicase.sty. In the paper:

    \b
      \\usepackage{scicase}
      \\sciunitfigure[width=8cm]{SCIUNIT}{RUN}{PATH}
    """
    from scicase_app.desktop import latex_package

    figures = latex_package.fill(paper)
    say(*latex_package.report(figures))
    if as_json:
        print_json([asdict(figure) for figure in figures])
    click.get_current_context().exit(int(not all(figure.file for figure in figures)))
