"""The verbs about a run's software."""

import click

import scicase
from scicase.frontend.text import printable
from scicase_app.cli.options import chosen_unit, complete_runs, json_option, unit_option
from scicase_app.cli.output.console import print_json, print_table, say


@click.command()
@click.argument("run", required=False, shell_complete=complete_runs)
@click.argument("steps", nargs=-1, metavar="[PROC]...")
@click.option(
    "--exclude",
    multiple=True,
    metavar="GLOB",
    help="Leave a package out, with all that only it needs.",
)
@click.option("--files", "in_full", is_flag=True, help="List each file, with what its headers say.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "json", "dot", "cyclonedx"]),
    help="By default what FILE's name says, or text.",
)
@click.option("-o", "--output", type=click.Path(), metavar="FILE", help="Write it to a file.")
@json_option
@unit_option
def deps(
    run: str | None,
    steps: tuple[str, ...],
    exclude: tuple[str, ...],
    in_full: bool,
    form: str | None,
    output: str | None,
    as_json: bool,
) -> None:
    """Show the packages that a run used, as a tree.

    \b
      scicase deps e1 heatmap.R --exclude 'lib*'
      scicase deps e1 -o bom.cdx.json
    """
    from scicase_app.text import provenance_text

    found = chosen_unit().run(run)
    dependencies, form = found.dependencies(steps, exclude=exclude), "json" if as_json else form
    if output not in (None, "-"):
        dependencies.save(output or "", form)
        return
    click.echo(dependencies.export(form or "text"), nl=False)
    if form not in (None, "text"):
        return
    for package in dependencies.packages:
        # What has been tampered with, or belongs to nothing, is always named.
        files = [
            f
            for f in package.details
            if in_full or f.modified or (not package.manager and package.files[1:])
        ]
        if files:
            click.secho(
                f"\n{package.id}" + ", of no known package" * (not package.manager), bold=True
            )
            print_table(
                [provenance_text.file_cells(file)[: None if in_full else 2] for file in files], "  "
            )
    if facts := provenance_text.machine_facts(found.machine):
        click.echo()
        print_table(list(facts.items()))


@click.command()
@click.argument("what", metavar="PACKAGE|FILE")
@click.argument("versions", nargs=-1, metavar="[RANGE]")
@click.option("--version", "more", multiple=True, metavar="RANGE", help="The same as RANGE.")
@json_option
def uses(what: str, versions: tuple[str, ...], more: tuple[str, ...], as_json: bool) -> None:
    """Find every run, in every sciunit, that used a package or a file.

    \b
      scicase uses numpy '>=1.24,<2'
      scicase uses data/weather.csv
    """
    from scicase_app.text import provenance_text

    found = scicase.uses(what, " ".join(versions + more))
    if as_json:
        print_json([vars(use) | {"run": use.run.id} for use in found])
    elif found:
        print_table(
            [("SCIUNIT", "RUN", "DATE", "PACKAGE", "READ"), *map(provenance_text.use_cells, found)]
        )
    else:
        say(f"No run used {printable(' '.join([what, *versions, *more]))}.")
