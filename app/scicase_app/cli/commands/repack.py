"""The verbs that look over a container and change what it holds."""

import click

from scicase.frontend.text import counted, printable, short_path, size
from scicase_app.cli.options import chosen_unit, complete_runs, json_option, unit_option
from scicase_app.cli.output.console import print_json, say

_LARGEST = 5


@click.command()
@click.argument("run", required=False, shell_complete=complete_runs)
@click.option("--all", "in_full", is_flag=True, help="List every file, not only the largest.")
@json_option
@unit_option
def review(run: str | None, in_full: bool, as_json: bool) -> None:
    """Show what a run holds, by kind and size."""
    from dataclasses import asdict

    from scicase_app.cli.output.run_report import print_section
    from scicase_app.text import run_text

    found = chosen_unit().run(run)
    if as_json:
        print_json({"files": [asdict(file) for file in found.contents], "warnings": found.warnings})
        return
    click.echo(f"{found.id} has {counted(len(found.contents), 'file')}.")
    for kind, title in run_text.KINDS.items():
        files = [file for file in found.contents if file.kind == kind]
        rows = []
        for file in files:
            name = short_path(file.path, found.cwd)
            if not file.stored:
                name += "  (digest only)"
            elif file.packed_for:
                name += f"  (only for {printable(file.packed_for)})"
            rows.append((size(file.size), name))
        print_section(
            f"{title}, {size(sum(f.size for f in files if f.stored))}",
            rows,
            None if in_full else _LARGEST,
        )
    for line in run_text.packed_for_tools(found.contents):
        click.echo(f"\n{line}")
    for warning in found.warnings:
        click.echo(f"\nWarning: {warning}")


@click.command()
@click.argument("run", shell_complete=complete_runs)
@click.option("--drop", multiple=True, metavar="GLOB", help="Keep only the digest of these files.")
@click.option("--add", multiple=True, type=click.Path(), help="Also pack this file or folder.")
@unit_option
def repack(run: str, drop: tuple[str, ...], add: tuple[str, ...]) -> None:
    """Copy a run with fewer or more files."""
    from scicase_app.text import run_text

    copy = chosen_unit().repack(run, drop=drop, add=add)
    say(run_text.headline(copy), f"It has {run_text.contents(copy)}.")
