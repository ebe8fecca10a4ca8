"""The verbs about this machine and its store."""

import click

import scicase
from scicase.frontend.text import size
from scicase_app.cli.options import json_option
from scicase_app.cli.output.console import print_json, print_table


@click.command()
@json_option
def du(as_json: bool) -> None:
    """Show how much space the store takes and saves."""
    usage = scicase.disk_usage()
    if as_json:
        print_json(vars(usage))
        return
    rows = [
        ("logical", size(usage.logical), "if every run had its own copy of each file"),
        ("deduplicated", size(usage.deduplicated), "with what they share kept once"),
        ("stored", size(usage.stored), "on disk, compressed"),
    ]
    print_table(rows, right=[1])


@click.command()
@json_option
@click.pass_context
def doctor(ctx: click.Context, as_json: bool) -> None:
    """Try whether this machine can audit and repeat."""
    checks = scicase.doctor()
    if as_json:
        print_json([vars(check) for check in checks])
    else:
        rows = []
        for check in checks:
            rows.append(("ok" if check.ok else "FAILED", check.name, check.detail))
            rows += [("", "", check.remedy)] if check.remedy else []
        print_table(rows)
    ctx.exit(0 if all(check.ok for check in checks) else 1)


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(ctx: click.Context, shell: str) -> None:
    """Print the script for Tab completion.

    \b
      bash, in ~/.bashrc:    eval "$(scicase completion bash)"
      zsh, in ~/.zshrc:      eval "$(scicase completion zsh)"
      fish, in config.fish:  scicase completion fish | source
    """
    from click.shell_completion import shell_complete

    shell_complete(ctx.find_root().command, {}, "scicase", "_SCICASE_COMPLETE", f"{shell}_source")


@click.command()
@json_option
def plugins(as_json: bool) -> None:
    """List the previewers, comparers and publishers, in the order in which they are asked."""
    from scicase.frontend.plugins import KINDS, installed

    found = [
        {"kind": kind, "name": plugin.name, "source": plugin.source, "fault": plugin.fault}
        for kind in KINDS
        for plugin in installed(kind)
    ]
    if as_json:
        print_json(found)
    else:
        print_table([tuple(plugin.values()) for plugin in found])
