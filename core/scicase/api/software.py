"""The software of one run, and the runs that used some software."""

import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass

from scicase import __version__
from scicase.api.diff import stored
from scicase.api.home import Home, units
from scicase.api.run import Run
from scicase.atomic_write import save_file
from scicase.errors import UsageError
from scicase.inventory import documents
from scicase.inventory.model import Dependency
from scicase.inventory.tree import Tree
from scicase.inventory.usage import Wanted
from scicase.provenance.process_tree import ProcessTree
from scicase.repeat.stage_selection import chosen_in
from scicase.software.naming import is_called
from scicase.text import printable

_EXTENSIONS = {
    ".cdx.json": "cyclonedx",
    ".json": "json",
    ".dot": "dot",
    ".gv": "dot",
    ".txt": "text",
}


class Dependencies:
    """Get one from `Run.dependencies`."""

    def __init__(self, run: Run, steps: Sequence[bytes], exclude: Iterable[str]) -> None:
        recorded, patterns = stored(run), list(exclude)
        process_tree, self._run = ProcessTree(recorded.trace), run
        if steps and not recorded.trace.processes:
            problem = f"{run.id} has no steps: a fast repeat records no processes."
            raise UsageError(problem, f"Ask about {run.parent}, which it repeats.")
        picks = sorted(chosen_in(recorded, steps, run.id))
        # A process that became the step read other files before, which are not the step's.
        members = [
            member._replace(reads=tuple(process_tree.reads(pick)))
            if member.id == pick.process
            else member
            for pick in picks
            for member in process_tree.members(pick)
        ]
        tree = Tree(recorded, members or recorded.trace.processes, run._store.reader)
        self.packages: tuple[Dependency, ...] = tuple(
            tree.dependencies(lambda package: any(is_called(package, word) for word in patterns))
        )

    def __repr__(self) -> str:
        return f"<Dependencies of {self._run.id}: {len(self.packages)} packages>"

    def export(self, format: str) -> bytes:
        """As text, json, dot or cyclonedx."""
        packages, run = self.packages, self._run
        writers = {
            "text": lambda: documents.as_text(packages),
            "json": lambda: json.dumps([*map(asdict, packages)], indent=2) + "\n",
            "dot": lambda: documents.as_dot(packages),
            "cyclonedx": lambda: documents.as_cyclonedx(
                packages, run._row.head, run.machine, __version__
            ),
        }
        if format not in writers:
            problem = f"Dependencies cannot be written as '{printable(format)}'."
            raise UsageError(problem, f"Choose among {', '.join(writers)}.")
        return writers[format]().encode()

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Without a format, the file's name tells it: .txt, .json, .dot or .cdx.json."""
        name = os.fspath(path).lower()
        told = (form for ending, form in _EXTENSIONS.items() if name.endswith(ending))
        save_file(path, [self.export(format or next(told, os.path.splitext(name)[1]))])


@dataclass(frozen=True, kw_only=True)
class Use:
    """The `files` that a run of that sciunit read, and their package if they have one."""

    unit: str
    run: Run
    name: str | None
    version: str | None
    manager: str | None
    files: tuple[str, ...]


def uses(what: str | os.PathLike[str], versions: str = "", *, home: Home = None) -> list[Use]:
    """Every run, in every sciunit, that used a package or a file. `versions` is like ">=1.2,<2"."""
    wanted = Wanted(os.fspath(what), versions)
    return [
        Use(
            unit=unit.name,
            run=run,
            name=package.name if package else None,
            version=package.version if package else None,
            manager=package.manager if package else None,
            files=tuple(map(os.fsdecode, paths)),
        )
        for unit in units(home=home)
        for run in unit.runs()
        for package, paths in wanted.found_in(run._row.head, run._store.reader)
    ]
