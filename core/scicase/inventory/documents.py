"""A run's dependencies as a tree of text, Graphviz source, or a CycloneDX bill of materials."""

import html
import json
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from textwrap import shorten
from typing import NamedTuple

from scicase.diagram.palette import COLOURS, LINK
from scicase.inventory.model import Dependency, Machine, SoftwareFile
from scicase.record import Head
from scicase.text import command_line, counted, printable


class Branch(NamedTuple):
    package: Dependency
    lasts: tuple[bool, ...]  # For it and each above it but the root, whether no sibling follows.
    is_again: bool  # What it needs stands further up.


def branches(packages: Sequence[Dependency]) -> Iterator[Branch]:
    by_id, opened = {package.id: package for package in packages}, set()
    waiting = [(package, tuple[bool, ...]()) for package in reversed(packages) if package.direct]
    while waiting:
        package, lasts = waiting.pop()
        is_again = package.id in opened or (package.direct and bool(lasts))
        yield Branch(package, lasts, is_again)
        if not is_again:
            opened.add(package.id)
            below = enumerate(reversed(package.needs))
            waiting += [(by_id[other], (*lasts, not place)) for place, other in below]


def remarks(package: Dependency) -> list[str]:
    modified = sum(bool(file.modified) for file in package.details)
    words = [package.manager or "no known package"]
    if licence := shorten(package.licence or "", 44, placeholder="…"):
        words.append(licence)
    words.append(counted(len(package.files), "file"))
    if modified:
        words.append(f"{modified:,} MODIFIED")
    return words


def as_text(packages: Sequence[Dependency]) -> str:
    lines = []
    for package, lasts, is_again in branches(packages):
        trunk = "".join("   " if is_last else "│  " for is_last in lasts[:-1])
        twig = ""
        if lasts:
            twig = "└─ " if lasts[-1] else "├─ "
        line = f"{trunk}{twig}{package.id}"
        if not is_again:
            line += f"  ({', '.join(remarks(package))})"
        elif package.needs:
            line += " …"
        lines.append(line + "\n")
    return "".join(lines)


def as_dot(packages: Sequence[Dependency]) -> str:
    numbers = {package.id: number for number, package in enumerate(packages)}
    lines = ["digraph dependencies {", f'  rankdir=LR edge [color="{LINK}"]']
    lines.append('  node [shape=box style="rounded,filled" fontname="Helvetica,Arial,sans-serif"]')
    for number, package in enumerate(packages):
        if package.direct:
            fill, outline = COLOURS["step"]
        else:
            fill, outline = COLOURS["software" if package.manager else "input"]
        label = html.escape(package.id).replace("\\", "\\\\")
        lines.append(f'  n{number} [label=<{label}> fillcolor="{fill}" color="{outline}"]')
        lines += [f"  n{number} -> n{numbers[other]}" for other in package.needs]
    return "\n".join([*lines, "}\n"])


def as_cyclonedx(
    packages: Sequence[Dependency], head: Head, machine: Machine | None, version: str
) -> str:
    run = f"urn:uuid:{head.uuid}"
    subject = {"type": "application", "bom-ref": run, "name": command_line(head.argv, 200)}
    tool = {"type": "application", "name": "Scicase", "version": version}
    direct = [package.id for package in packages if package.direct]
    document = {
        "bomFormat": "CycloneDX",
        "specVersion": "1.6",
        "serialNumber": run,
        "version": 1,
        "metadata": {
            "timestamp": datetime.fromtimestamp(head.started, UTC).isoformat(timespec="seconds"),
            "tools": {"components": [tool]},
            "component": subject,
            "properties": _properties(vars(machine) if machine else {}),
        },
        "components": [*map(_component, packages)],
        "dependencies": [
            {"ref": run, "dependsOn": direct},
            *({"ref": package.id, "dependsOn": package.needs} for package in packages),
        ],
    }
    return json.dumps(document, indent=1) + "\n"


def _component(package: Dependency) -> dict[str, object]:
    found = {
        "type": "application" if package.direct else "library",
        "bom-ref": package.id,
        "name": package.name,
        "version": package.version,
        "purl": package.purl,
        "licenses": package.licence and [{"license": {"name": package.licence}}],
        "properties": _properties({"manager": package.manager or "none"}),
        "components": [*map(_file, package.details)],
    }
    return {key: value for key, value in found.items() if value}


def _file(file: SoftwareFile) -> dict[str, object]:
    facts = vars(file) | {"path": None, "needed": " ".join(file.needed) or None}
    return {"type": "file", "name": printable(file.path), "properties": _properties(facts)}


def _properties(facts: dict[str, object]) -> list[dict[str, str]]:
    return [
        {"name": f"scicase:{name}", "value": value if isinstance(value, str) else json.dumps(value)}
        for name, value in facts.items()
        if value is not None
    ]
