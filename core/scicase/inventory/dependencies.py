"""The packages that a run, or some of its steps, used; and the documents that list them."""

import json
import os
from collections.abc import Sequence
from dataclasses import asdict

from scicase.errors import UsageError
from scicase.inventory import documents
from scicase.inventory.model import Dependency, machine_of
from scicase.inventory.tree import Tree
from scicase.provenance.process_tree import ProcessTree
from scicase.record import Package
from scicase.repeat.stage_selection import chosen_in
from scicase.software.naming import is_called
from scicase.store.stored_run import StoredRun
from scicase.text import printable
from scicase.version import __version__

_FORMATS = ("text", "json", "dot", "cyclonedx")
_BY_ENDING = {
    ".cdx.json": "cyclonedx",
    ".json": "json",
    ".dot": "dot",
    ".gv": "dot",
    ".txt": "text",
}


def packages_of(
    run: StoredRun, steps: Sequence[bytes], exclude: Sequence[str]
) -> tuple[Dependency, ...]:
    """Without `steps`, of the whole run. `exclude` has globs for packages."""
    recorded = run.recorded()
    if steps and not recorded.trace.processes:
        problem = f"{run.name} has no steps: a fast repeat records no processes."
        raise UsageError(problem, f"Ask about {run.parent_name}, which it repeats.")
    tree, members = ProcessTree(recorded.trace), []
    for step in sorted(chosen_in(recorded, steps, run.name)):
        for member in tree.members(step):
            # A process that became the step read other files before, which are not the step's.
            is_head = member.id == step.process
            members.append(member._replace(reads=tuple(tree.reads(step))) if is_head else member)

    def is_excluded(package: Package) -> bool:
        return any(is_called(package, pattern) for pattern in exclude)

    packages = Tree(recorded, members or recorded.trace.processes, run.reader)
    return tuple(packages.dependencies(is_excluded))


def document_of(run: StoredRun, packages: Sequence[Dependency], format: str) -> bytes:
    if format == "text":
        text = documents.as_text(packages)
    elif format == "json":
        text = json.dumps([*map(asdict, packages)], indent=2) + "\n"
    elif format == "dot":
        text = documents.as_dot(packages)
    elif format == "cyclonedx":
        machine = machine_of(run.recorded().container.survey.system)
        text = documents.as_cyclonedx(packages, run.head, machine, __version__)
    else:
        problem = f"Dependencies cannot be written as '{printable(format)}'."
        raise UsageError(problem, f"Choose among {', '.join(_FORMATS)}.")
    return text.encode()


def format_for(path: str) -> str:
    """By the file's name. An unknown extension is passed on, to be refused by name."""
    for ending, format in _BY_ENDING.items():
        if path.lower().endswith(ending):
            return format
    return os.path.splitext(path.lower())[1]
