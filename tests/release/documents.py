"""Lists the keys of the JSON that the verbs print and write, from real runs."""

import json
import re
import tarfile
from pathlib import Path

from tests.release.command import document, printed

_TYPES = {
    dict: "object",
    list: "list",
    str: "text",
    bool: "boolean",
    int: "number",
    float: "number",
}
# These keys are data: the ids in PROV, and UUIDs.
_ID = re.compile(r"run:.*|_:e\d+|[0-9a-f-]{36}")

# Under each title, the commands that together make all its optional parts appear.
COMMANDS = {
    "list": ["list", "list --like audit --step upper"],
    "log": ["log", "log --all"],
    "show --process": ["show audit --process 2"],
    "show --file": ["show audit --file upper.csv"],
    "graph": ["graph audit", "graph audit --view workflow", "graph audit --view full"],
    "units": ["units"],
    "annotate": ["annotate", "annotate e1"],
    "attach": ["attach"],
    "review": ["review audit"],
    "always-run": ["always-run"],
    "deps": ["deps audit"],
    "uses": ["uses headings"],
    "diff": [
        "diff audit given",
        "diff audit modified",
        "diff noisy differing",
        "diff audit second",
    ],
    "sheet": ["sheet e8", "sheet audit given --file result.csv"],
    "latex": ["latex paper.tex"],
    "verify": ["verify composed"],
    "repeat --dry-run": ["repeat audit --dry-run --give data.csv=other.csv"],
    "given --dry-run": ["given --dry-run data.csv repeat audit"],
    "extract": ["extract audit --only join"],
    "analogy": ["analogy audit given modified --dry-run", "analogy audit given modified"],
    "sweep": ["sweep audit --env SEED=3,4", "sweep audit --env SEED=5 --dry-run"],
    "compose": ["compose a=study:audit b=study:second"],
    "compose --suggest": ["compose study:extracted --suggest"],
    "export": ["export -o study.sciunit", "export --dry-run"],
    "push": ["push shelf", "push hub"],
    "push --dry-run": ["push hub --dry-run"],
    "publish": ["publish shelf --yes", "publish hub --yes"],
    "copy": ["copy noisy"],
    "copy --dry-run": ["copy --dry-run"],
    "hub search": ["hub search drive"],
    "du": ["du"],
    "gc": ["gc"],
    "check": ["check"],
    "doctor": ["doctor"],
    "plugins": ["plugins"],
}


def list_keys(listing, owner, value, path=""):
    """A null says nothing of a key's type, so it gives no fact."""
    subject = f"{owner} | {path}" if path else owner
    listing.add(subject, *([] if value is None else [_TYPES[type(value)]]))
    if isinstance(value, dict):
        for key, inner in value.items():
            list_keys(listing, owner, inner, f"{path}.{'*' if _ID.fullmatch(key) else key}")
    elif isinstance(value, list):
        # How deep the groups of a graph nest is not promised.
        path = path.replace(".children[].children", ".children")
        for inner in value:
            list_keys(listing, owner, inner, f"{path}[]")


def list_printed(listing, unit):
    Path("paper.tex").write_text(r"\sciunitfigure{study}{e1}{result.csv}")
    for run in unit.runs():
        list_keys(listing, "json show", document("show", run.id))
    for title, commands in COMMANDS.items():
        for command in commands:
            list_keys(listing, f"json {title}", document(*command.split()))


def list_written(listing):
    for view in ("summary", "full"):
        prov = printed("graph", "audit", "--view", view, "--format", "prov-json")
        list_keys(listing, "json graph --format prov-json", json.loads(prov))
    graph = printed("graph", "audit", "--format", "json")
    list_keys(listing, "json graph --format json", json.loads(graph))
    for form in ("json", "cyclonedx"):
        bill = printed("deps", "audit", "--format", form)
        list_keys(listing, f"json deps --format {form}", json.loads(bill))

    printed("export", "--format", "ro-crate", "-o", "crate")
    crate = json.loads(Path("crate/ro-crate-metadata.json").read_text())
    list_keys(listing, "json export --format ro-crate", crate)

    printed("export", "audit", "--format", "oci", "-o", "image.tar")
    with tarfile.open("image.tar") as image:
        for member in filter(tarfile.TarInfo.isfile, image):
            data = image.extractfile(member).read()
            if data.startswith((b"{", b"[")):
                name = member.name.partition("/")[0]
                list_keys(listing, f"json export --format oci, {name}", json.loads(data))
