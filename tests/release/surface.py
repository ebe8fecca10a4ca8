"""Prints the public surface of the Scicase that this Python has.

surface.txt was written by the release's own Python, from the top of this checkout:

    RELEASE/.venv/bin/python -m tests.release.surface > tests/release/surface.txt

It is written again only by a release, after a change to what is listed or once a newer release has
passed the test. It is never written by unreleased code.
"""

import contextlib
import importlib
import json
import os
import subprocess
import sys
import tempfile
from importlib.metadata import distribution
from pathlib import Path
from unittest import mock

import scicase
from tests.release import documents, introspection, routes, study
from tests.release.command import PLUGIN, clean_environment, document, root_command
from tests.release.listing import Listing
from tests.support.hub import Server
from tests.support.lab import SCICASE

HEADING = f"# The public surface of Scicase {scicase.__version__}. See surface.py; do not edit."


def real_objects(unit):
    first = unit.run("e1")
    made = [unit, first, first.graph(), first.dependencies(), unit.diff("e1", "e4")]
    return [*made, scicase.Control(), scicase.Hub(), *importlib.import_module("shelf").received]


def list_entry_points(listing):
    for entry in distribution("scicase").entry_points:
        listing.add(f"entry-point {entry.group}", f"has {entry.name}")
    for plugin in document("plugins"):
        if plugin["name"] == "shelf" and not plugin["fault"]:
            listing.add(f"entry-point of another package, for {plugin['kind']}", "loads")


def list_variables(listing, top, unit, server):
    """A variable is listed only if it was seen to have its effect."""
    ssh = top / "stand-ins/ssh"
    ssh.parent.mkdir()
    ssh.write_text('#!/bin/sh\necho "$@" > "$0.arguments"\nexit 255\n')
    ssh.chmod(0o755)
    remote = {
        "PATH": f"{ssh.parent}:{os.environ['PATH']}",  # So that no real ssh can start.
        "SCICASE_SSH": "ssh -F chosen-settings",
        "SCICASE_REMOTE_COMMAND": "chosen-command",
    }
    with mock.patch.dict(os.environ, remote), contextlib.suppress(scicase.ServiceError):
        unit.repeat("e1", on="elsewhere.invalid")
    arguments = ssh.with_suffix(".arguments").read_text()
    with mock.patch.dict(os.environ, SCICASE_SHELF_URL="https://chosen.invalid"):
        after_moving = unit.push("shelf")
    effects = {
        "SCICASE_HOME": (top / "scicase/store").is_dir(),
        "SCICASE_AUTHOR": unit.run("e1").author == "author",
        "SCICASE_HUB_URL": scicase.Hub(home=top / "unused").url == server.url,
        "SCICASE_HUB_TOKEN": scicase.Hub().requests()[0].receiver == "author",
        "SCICASE_<PUBLISHER>_TOKEN": "shelf-token" in importlib.import_module("shelf").received,
        "SCICASE_<PUBLISHER>_URL": after_moving.id == "first",  # No draft is known there.
        "SCICASE_SSH": "chosen-settings" in arguments,
        "SCICASE_REMOTE_COMMAND": "chosen-command" in arguments,
    }
    for name, has_effect in effects.items():
        if has_effect:
            listing.add(f"variable {name}")


def list_damage(listing, top):
    """Losses appear only in a damaged store, so this comes last."""
    for pack in (top / "scicase/store/packs").iterdir():
        pack.chmod(0o600)
        pack.write_bytes(pack.read_bytes().replace(b"lynx,2", b"lynx,7"))
    done = subprocess.run([SCICASE, "check", "--json"], capture_output=True)
    documents.list_keys(listing, "json check", json.loads(done.stdout))


def surface(top, server):
    listing = Listing()
    introspection.list_verbs(listing, root_command())
    study.lay_out(Path.cwd())
    unit = study.record(Path.cwd())
    routes.set_up_django()
    with routes.listing_answers(listing):
        documents.list_printed(listing, unit)
        routes.use_the_hub(listing, server, unit)
    documents.list_written(listing)
    routes.list_methods(listing, server)
    introspection.list_library(listing, real_objects(unit))
    list_entry_points(listing)
    list_variables(listing, top, unit, server)
    list_damage(listing, top)
    return listing


def main():
    sys.path.append(str(PLUGIN))
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Server()) as server:
        top = Path(folder).resolve()
        environment = clean_environment(top) | {"SCICASE_AUTHOR": "author"}
        os.environ.clear()
        os.environ.update(environment)
        server.start("--allow-repeats")
        server.add("author", may_repeat=True)
        server.add("reviewer")
        os.environ.update(SCICASE_HUB_URL=server.url, SCICASE_HUB_TOKEN=server.tokens["author"])
        (top / "work").mkdir()
        os.chdir(top / "work")
        print(HEADING, surface(top, server).text(), sep="\n")


if __name__ == "__main__":
    main()
