"""One recorded execution."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import TYPE_CHECKING

from scicase.arguments import Text, as_paths, as_steps
from scicase.store.annotations import in_scope
from scicase.store.stored_run import StoredRun
from scicase.text import command_line
from scicase.views.summary import ContainerSize, Note, notes_of

if TYPE_CHECKING:
    from scicase.api.dependencies import Dependencies
    from scicase.api.graph import Graph
    from scicase.compose.model import Conflict, Stage
    from scicase.inventory.model import Machine
    from scicase.views.changes import Change, Difference, Step
    from scicase.views.contents import PackedFile
    from scicase.views.files import RunFiles
    from scicase.views.processes import File, FileVersion, Process


class Run:
    """A run as it was when it was fetched. Get one from a Sciunit."""

    def __init__(self, stored: StoredRun) -> None:
        head = stored.head
        self._stored = stored
        self.id: str = stored.name
        self.uuid: str = head.uuid
        self.parent: str | None = stored.parent_name
        self.kind: str = head.kind
        self.command: tuple[str, ...] = tuple(map(os.fsdecode, head.argv))
        self.cwd: str = os.fsdecode(head.cwd)
        self.status: str = head.status
        self.exit_code: int | None = head.exit_code
        self.verdict: str | None = head.verdict
        self.isomorphic: bool | None = head.isomorphic
        self.started: datetime = datetime.fromtimestamp(head.started, UTC)
        self.seconds: float | None = head.seconds
        self.warnings: tuple[str, ...] = head.warnings
        self.container = ContainerSize(files=head.container_files, bytes=head.container_bytes)
        self.annotations: Mapping[str, str] = in_scope(stored.row.annotations)
        self.notes: tuple[Note, ...] = notes_of(stored.row.annotations)
        self.summary: str = head.summary
        self.backend: str | None = head.backend
        self.host: str | None = head.host or None
        self.derived: bool = head.derived
        self.author: str | None = head.author or None
        self.point: Mapping[str, str] = dict(head.point)

    def __repr__(self) -> str:
        return f"<Run {self.id} {self.verdict or self.status}: {command_line(self.command, 60)}>"

    @cached_property
    def _files(self) -> RunFiles:
        from scicase.views.files import RunFiles

        return RunFiles(self._stored)

    @cached_property
    def inputs(self) -> tuple[File, ...]:
        """The user's files that were there before the run and that it read or included."""
        from scicase.views.processes import as_files

        return as_files(self._files.inputs())

    @cached_property
    def outputs(self) -> tuple[File, ...]:
        """The files that the run wrote and left behind, other than caches."""
        from scicase.views.processes import as_files

        return as_files(self._files.outputs())

    @cached_property
    def contents(self) -> tuple[PackedFile, ...]:
        """Every file of which the run has the bytes or the digest, largest first."""
        from scicase.views.contents import contents_of

        return contents_of(self._stored)

    @property
    def shell_commands(self) -> tuple[str, ...] | None:
        """What was typed, if the run is an interactive shell's."""
        from scicase.recording.shell import commands_of

        return commands_of(self._stored)

    @cached_property
    def processes(self) -> tuple[Process, ...]:
        """In the order of starting. A fast repeat records none."""
        from scicase.views.processes import processes_of

        return processes_of(self._stored)

    @property
    def change(self) -> Change | None:
        """What was chosen, given or borrowed for it. `summary` has that in a few words."""
        if self._stored.modification is None:
            return None
        from scicase.views.changes import change_of

        return change_of(self._stored.modification)

    @cached_property
    def change_reached(self) -> str | None:
        """What met the change and ran: a "step", a "shell" and no more, or "nothing"."""
        from scicase.views.reach import reach_of

        return reach_of(self._stored)

    @property
    def differences(self) -> tuple[Difference, ...]:
        """How a repeat's results differ from its parent's."""
        comparison = self._stored.comparison
        if not (comparison and comparison.differences):
            return ()
        from scicase.views.changes import difference_of

        return tuple(map(difference_of, comparison.differences))

    @property
    def first_difference(self) -> Step | None:
        """The first step whose inputs were equal and whose outputs were not."""
        comparison = self._stored.comparison
        if not (comparison and comparison.divergence):
            return None
        from scicase.views.changes import step_of

        return step_of(comparison.divergence)

    @property
    def left_out(self) -> tuple[str, ...]:
        """The caches, and the files set aside, that the verdict did not count."""
        comparison = self._stored.comparison
        return tuple(map(os.fsdecode, comparison.left_out)) if comparison else ()

    @property
    def stdout(self) -> bytes:
        return self._files.printed(self._stored.results.stdout)

    @property
    def stderr(self) -> bytes:
        return self._files.printed(self._stored.results.stderr)

    def is_system_file(self, path: str | os.PathLike[str]) -> bool:
        """Whether a path in the run is installed software, its configuration, or a cache."""
        return self._files.is_system_file(path)

    def graph(self, view: str = "summary", *, hide: Iterable[Text] = ()) -> Graph:
        """The view `summary`, `workflow` or `full`, without files that match a glob in `hide`."""
        from scicase.api.graph import Graph
        from scicase.views.graph import diagram_of

        return Graph(diagram_of(self._stored, view, as_paths(hide)), self._stored.head)

    def dependencies(
        self, steps: Iterable[Text | int] = (), *, exclude: Iterable[str] = ()
    ) -> Dependencies:
        """The software that it used, or that those steps did. `exclude` has globs for packages."""
        from scicase.api.dependencies import Dependencies

        globs = [os.fsdecode(glob) for glob in as_paths(exclude)]
        return Dependencies(self._stored, as_steps(steps), globs)

    @property
    def machine(self) -> Machine | None:
        """Where its container was audited. A composed run has no one such place."""
        from scicase.inventory.model import machine_of

        container = self._stored.container
        return machine_of(container.survey.system if container else None)

    @cached_property
    def composition(self) -> Composition | None:
        """Its stages, if it is composed or comes from a run that is."""
        container = self._stored.container
        if not (container and container.stages):
            return None
        from scicase.compose.model import conflicts_of, stages_of
        from scicase.provenance.stages import split

        parts = split(self._stored.recorded())
        return Composition(stages=stages_of(parts), conflicts=conflicts_of(parts), run=self)

    @property
    def credits(self) -> tuple[str, ...]:
        """The authors of all its stages."""
        return self._stored.credits

    def versions(self, path: Text) -> tuple[FileVersion, ...]:
        """Each state of a file that the run read or wrote, with the ids of those who did."""
        from scicase.views.processes import versions_of

        return versions_of(self._stored, path)

    def read(self, path: Text, *, before: bool = False, version: int | None = None) -> bytes:
        """A file as the run left it, or last had it; with `before`, as the run found it.

        `version` picks one of `versions`. /dev/stdout and /dev/stderr stand for what it printed.
        """
        return b"".join(self.stream(path, before=before, version=version))

    def stream(
        self, path: Text, *, before: bool = False, version: int | None = None
    ) -> Iterator[bytes]:
        """Like `read`, piece by piece."""
        return self._files.stream(path, before, version)

    def save_outputs(self, folder: str | os.PathLike[str]) -> list[str]:
        """Write the outputs there, as they lay in the run's folder, and return their paths."""
        from scicase.repeat.outputs import save_outputs

        return [os.fsdecode(path) for path in save_outputs(self._stored, os.fsencode(folder))]

    def annotate(self, subject: int | Text | None = None, /, **annotations: str) -> None:
        """Set notes on the run, or on a process id or a path in it.

        An empty value removes its key.
        """
        from scicase.views.notes import annotate

        annotate(self._stored, subject, annotations)
        self.annotations = in_scope(self._stored.row.annotations)
        self.notes = notes_of(self._stored.row.annotations)


@dataclass(frozen=True, kw_only=True)
class Composition:
    """The stages of a pipeline. It has no `run` after a dry run."""

    stages: tuple[Stage, ...]
    conflicts: tuple[Conflict, ...]
    run: Run | None


def stored_run(run: Run) -> StoredRun:
    """What a Run wraps. It is a function, and no method, to keep it out of the public API."""
    return run._stored  # noqa: SLF001


def unwrap(run: Run | str) -> StoredRun | str:
    """For an argument that may also be a run's name."""
    return stored_run(run) if isinstance(run, Run) else run
