"""One recorded execution."""

from __future__ import annotations

import os
import stat
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, TypeVar

from scicase import record
from scicase.api.annotations import checked, in_scope, notes_of, scoped
from scicase.api.arguments import Text, as_paths, as_steps
from scicase.api.brief import ContainerSize, Note
from scicase.errors import IncompleteContainerError, NotFoundError, UsageError
from scicase.provenance.lookup import find_file
from scicase.store.catalogue import RunRow, UnitRow
from scicase.store.store import Store
from scicase.text import command_line, printable, short_path

if TYPE_CHECKING:
    from scicase.api.graph import Graph
    from scicase.api.software import Dependencies
    from scicase.api.stage_views import Composition
    from scicase.api.views import Change, Difference, File, FileVersion, PackedFile, Process, Step
    from scicase.inventory.model import Machine
    from scicase.provenance.roles import Roles
    from scicase.record import Recorded

Record = TypeVar("Record")
_NO_RESULTS = record.Results((), (), "", "")


class Run:
    """A run as it was when it was fetched. Get one from a Sciunit."""

    def __init__(self, store: Store, unit: UnitRow, row: RunRow) -> None:
        head = row.head
        self._store, self._unit, self._row = store, unit, row
        self.id: str = f"e{row.number}"
        self.uuid: str = head.uuid
        self.parent: str | None = None if head.parent is None else f"e{head.parent}"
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
        self.annotations: Mapping[str, str] = in_scope(row.annotations)
        self.notes: tuple[Note, ...] = notes_of(row.annotations)
        self.summary: str = head.summary
        self.backend: str | None = head.backend
        self.host: str | None = head.host or None
        self.derived: bool = head.derived
        self.author: str | None = head.author or None
        self.point: Mapping[str, str] = dict(head.point)

    def __repr__(self) -> str:
        return f"<Run {self.id} {self.verdict or self.status}: {command_line(self.command, 60)}>"

    @cached_property
    def inputs(self) -> tuple[File, ...]:
        """The user's files that were there before the run and that it read or included."""
        entries = self._container.entries if self._container else ()
        return tuple(_file(e) for e in entries if e.digest and not self._roles.is_system(e.path))

    @cached_property
    def outputs(self) -> tuple[File, ...]:
        """The files that the run wrote and left behind, other than caches."""
        return tuple(_file(e) for e in self._left if e.is_file and (e.digest or not e.inode))

    @cached_property
    def contents(self) -> tuple[PackedFile, ...]:
        """Every file of which the run has the bytes or the digest, largest first."""
        from scicase.api.contents import contents_of

        run = self._recorded() if self._container else None
        return contents_of(run) if run else ()

    @property
    def shell_commands(self) -> tuple[str, ...] | None:
        """What was typed, if the run is an interactive shell's."""
        from scicase.recording.shell import COMMANDS, is_session

        if self._container is None or not is_session(self._container.launch):
            return None
        digest = next(d.digest for d in self._container.launch.descriptors if d.number == COMMANDS)
        return tuple(map(os.fsdecode, self._store.reader.read(digest or "").split(b"\0")[:-1]))

    @cached_property
    def processes(self) -> tuple[Process, ...]:
        """In the order of starting. A fast repeat records none."""
        from scicase.api.views import Process

        trace = self._trace
        environments = [_variables(environment) for environment in trace.environments]
        files = [_file(version) for version in trace.versions]
        wrote: dict[int, list[File]] = defaultdict(list)
        for version, file in zip(trace.versions, files, strict=True):
            for writer in version.writers:
                wrote[writer].append(file)
        return tuple(
            Process(
                id=process.id,
                parent=process.parent,
                argv=tuple(map(os.fsdecode, process.argv)),
                reused=process.reused,
                cwd=os.fsdecode(start.cwd) if (start := trace.start_of(process)) else self.cwd,
                environment=environments[start.environment] if start else {},
                exit_code=process.exit_code,
                seconds=(process.ended_ns - process.started_ns) / 1e9,
                read=tuple(files[index] for index in process.reads),
                wrote=tuple(wrote[process.id]),
            )
            for process in trace.processes
        )

    @property
    def change(self) -> Change | None:
        """What was chosen, given or borrowed for it. `summary` has that in a few words."""
        change = self._part(record.Modification, self._row.head.modification)
        if change is None:
            return None
        from scicase.api.views import Change

        variables = (os.fsdecode(variable).partition("=") for variable in change.variables)
        return Change(
            steps=change.steps,
            given=tuple(map(os.fsdecode, change.given)),
            removed=tuple(map(os.fsdecode, change.removed)),
            env={name: value if equals else None for name, equals, value in variables},
            args=None if change.arguments is None else tuple(map(os.fsdecode, change.arguments)),
            borrowed=tuple(map(os.fsdecode, change.borrowed)),
            dropped=tuple(map(os.fsdecode, change.dropped)),
            added=tuple(map(os.fsdecode, change.added)),
            pulled_in=change.pulled_in,
            mounted=tuple(map(os.fsdecode, change.mounted)),
            upgraded=change.upgraded,
        )

    @property
    def differences(self) -> tuple[Difference, ...]:
        """How a repeat's results differ from its parent's."""
        if not (found := self._comparison.differences if self._comparison else ()):
            return ()
        from scicase.api.views import Difference

        return tuple(Difference(kind=d.kind, path=os.fsdecode(d.path) or None) for d in found)

    @property
    def first_difference(self) -> Step | None:
        step = self._comparison.divergence if self._comparison else None
        if step is None:
            return None
        from scicase.api.views import Step

        path = None if step.path is None else os.fsdecode(step.path)
        argv = tuple(map(os.fsdecode, step.argv))
        return Step(process=step.process, argv=argv, path=path, reason=step.reason)

    @property
    def left_out(self) -> tuple[str, ...]:
        """The caches, and the files set aside, that the verdict did not count."""
        return tuple(map(os.fsdecode, self._comparison.left_out if self._comparison else ()))

    @property
    def stdout(self) -> bytes:
        return self._store.reader.read(self._results.stdout) if self._results.stdout else b""

    @property
    def stderr(self) -> bytes:
        return self._store.reader.read(self._results.stderr) if self._results.stderr else b""

    def is_system_file(self, path: str | os.PathLike[str]) -> bool:
        """Whether a path in the run is installed software, its configuration, or a cache."""
        return self._container is not None and self._roles.is_system(self._absolute(path))

    def graph(self, view: str = "summary", *, hide: Iterable[Text] = ()) -> Graph:
        """The view `summary`, `workflow` or `full`, without files that match a glob in `hide`."""
        from scicase.api.graph import Graph
        from scicase.diagram.model import VIEWS
        from scicase.diagram.sources import Sources
        from scicase.diagram.visibility import Diagram
        from scicase.globs import Globs

        if view not in VIEWS:
            raise UsageError(
                f"There is no view '{printable(view)}'.", f"Choose among {', '.join(VIEWS)}."
            )
        run = self._recorded()
        if run is None:
            raise NotFoundError(
                f"{self.id} has no graph: it is {self.status}.",
                "Choose a run that has been stored.",
            )
        if not run.trace.processes:
            problem = f"{self.id} has no graph: a fast repeat records no processes."
            raise NotFoundError(problem, f"See the graph of {self.parent}, which it repeats.")
        sources = Sources(run, Globs(as_paths(hide), self._row.head.cwd))
        return Graph(Diagram(sources, view), self._row.head)

    def dependencies(
        self, steps: Iterable[Text | int] = (), *, exclude: Iterable[str] = ()
    ) -> Dependencies:
        """The software that it used, or that those steps did. `exclude` has globs for packages."""
        from scicase.api.software import Dependencies

        return Dependencies(
            self, as_steps(steps), [exclude] if isinstance(exclude, str) else exclude
        )

    @property
    def machine(self) -> Machine | None:
        """Where its container was audited. A composed run has no one such place."""
        from scicase.inventory.model import machine_of

        return machine_of(self._container.survey.system if self._container else None)

    @cached_property
    def composition(self) -> Composition | None:
        """Its stages, if it is composed or comes from a run that is."""
        if not (self._container and self._container.stages and (run := self._recorded())):
            return None
        from scicase.api.stage_views import composition_of
        from scicase.provenance.stages import split

        return composition_of(split(run), self)

    @property
    def credits(self) -> tuple[str, ...]:
        """The authors of all its stages."""
        is_composed = self._row.head.cwd == record.PIPELINE  # That spares reading the container.
        stages = self._container.stages if is_composed and self._container else ()
        return tuple(dict.fromkeys(name for stage in stages for name in stage.origin.authors))

    def versions(self, path: Text) -> tuple[FileVersion, ...]:
        """Each state of a file that the run read or wrote, with the ids of those who did."""
        from scicase.api.views import FileVersion

        indices = self._version_indices(self._absolute(path))
        readers: dict[int, list[int]] = {index: [] for index in indices}
        for process in self._trace.processes:
            for index in readers.keys() & process.reads:
                readers[index].append(process.id)
        versions = ((self._trace.versions[index], tuple(readers[index])) for index in indices)
        return tuple(
            FileVersion(
                number=number, size=v.size, digest=v.digest, writers=v.writers, readers=read_by
            )
            for number, (v, read_by) in enumerate(versions, 1)
        )

    def read(self, path: Text, *, before: bool = False, version: int | None = None) -> bytes:
        """A file as the run left it, or last had it; with `before`, as the run found it.

        `version` picks one of `versions`. /dev/stdout and /dev/stderr stand for what it printed.
        """
        return b"".join(self.stream(path, before=before, version=version))

    def stream(
        self, path: Text, *, before: bool = False, version: int | None = None
    ) -> Iterator[bytes]:
        """Like `read`, piece by piece."""
        return self._store.reader.stream(self._digest_of(self._absolute(path), before, version))

    def save_outputs(self, folder: str | os.PathLike[str]) -> list[str]:
        """Write the outputs there, as they lay in the run's folder, and return their paths."""
        from scicase.repeat.outputs import save_outputs

        saved = save_outputs(
            self._left, self._row.head.cwd, os.fsencode(folder), self._store.reader
        )
        return [os.fsdecode(path) for path in saved]

    def annotate(self, subject: int | Text | None = None, /, **annotations: str) -> None:
        """Set notes on the run, or on a process id or a path in it. An empty value removes its
        key."""
        changes = checked(annotations)
        if isinstance(subject, int):
            if not 1 <= subject <= len(self._trace.processes):
                raise NotFoundError(
                    f"{self.id} has no process {subject}.",
                    f"`scicase show {self.id} --all` lists them.",
                )
            changes = scoped(str(subject), changes)
        elif subject is not None:
            changes = scoped(os.fsdecode(self._known_path(subject)), changes)
        self._store.annotate(self._unit, self._row.number, changes)
        for row in self._store.runs(self._unit.uuid, self._row.number):
            self.annotations, self.notes = in_scope(row.annotations), notes_of(row.annotations)

    def _known_path(self, path: Text) -> bytes:
        entries = [*(self._container.entries if self._container else ()), *self._results.written]
        real, entry = find_file(self._absolute(path), entries)
        if entry is None and not self._version_indices(real):
            problem = f"{self.id} has no file {printable(os.fspath(path))}."
            raise NotFoundError(problem, f"`scicase show {self.id}` lists its files.")
        return real

    def _recorded(self) -> Recorded | None:
        """For a run that is going on, the sketch so far."""
        from scicase.record import Recorded

        if self._container is not None:
            return Recorded(self._container, self._trace, self._results, self.exit_code or 0)
        from scicase.recording.live_trace import read_live_trace

        return read_live_trace(os.path.join(self._store.layout.scratch, self.uuid))

    def _part(self, kind: type[Record], digest: str | None) -> Record | None:
        return None if digest is None else self._store.reader.record(kind, digest)

    @cached_property
    def _container(self) -> record.Container | None:
        return self._part(record.Container, self._row.head.container)

    @cached_property
    def _trace(self) -> record.Trace:
        return self._part(record.Trace, self._row.head.trace) or record.Trace()

    @cached_property
    def _results(self) -> record.Results:
        return self._part(record.Results, self._row.head.results) or _NO_RESULTS

    @cached_property
    def _comparison(self) -> record.Comparison | None:
        return self._part(record.Comparison, self._row.head.comparison)

    @cached_property
    def _roles(self) -> Roles:
        from scicase.provenance.roles import Roles

        assert self._container is not None
        return Roles(self._container)

    @property
    def _left(self) -> list[record.Entry]:
        return [entry for entry in self._results.written if not self._roles.is_cache(entry.path)]

    def _absolute(self, path: Text) -> bytes:
        return os.path.join(self._row.head.cwd, os.fsencode(path))

    def _version_indices(self, path: bytes) -> list[int]:
        by_path = [n for n, version in enumerate(self._trace.versions) if version.path == path]
        if by_path or self._container is None:
            return by_path
        real, _ = find_file(path, [*self._container.entries, *self._results.written])
        return [n for n, version in enumerate(self._trace.versions) if version.path == real]

    def _digest_of(self, path: bytes, before: bool, version: int | None) -> str:
        shown = short_path(path, self._row.head.cwd)
        if path in (b"/dev/stdout", b"/dev/stderr") and self._row.head.results:
            return self._results.stdout if path == b"/dev/stdout" else self._results.stderr
        if self._container is None:
            problem = f"{self.id} holds no files: it is {self.status}."
            raise IncompleteContainerError(problem, "Choose a run that has been stored.")
        written = () if before else self._results.written
        found: record.Entry | record.Version | None
        real, found = find_file(path, [*self._container.entries, *written])
        if version is not None:
            indices = self._version_indices(path)
            if not 1 <= version <= len(indices):
                problem = f"{self.id} has no version {version} of {shown}."
                raise NotFoundError(problem, f"`scicase show {self.id} --file {shown}` lists them.")
            found = self._trace.versions[indices[version - 1]]
        elif not before and (found is None or real in self._results.removed):
            found = next((v for v in reversed(self._trace.versions) if v.path == real), found)
        if found is None or not stat.S_ISREG(found.mode):
            what = "has no file" if found is None else "has no bytes for the folder or special file"
            remedy = f"`scicase show {self.id}` lists its files, from {printable(self.cwd)}"
            raise NotFoundError(f"{self.id} {what} {shown}.", remedy)
        if found.digest and found.stored:
            return found.digest
        if self.kind == "imported" or real in self._container.withheld_files:
            why = (
                "the tool that recorded it did not keep that"
                if self.kind == "imported"
                else "it was withheld as a secret"
            )
            raise IncompleteContainerError(
                f"{self.id} does not hold {shown}: {why}.", "A repeat can make an output anew."
            )
        if not found.size:
            from scicase.record import EMPTY

            return EMPTY
        if found.digest:
            problem = f"{self.id} holds only the digest of {shown}: it was not packed."
            raise IncompleteContainerError(
                problem, "Use your own copy, or the run that this one was repacked from."
            )
        problem = f"{self.id} does not hold {shown}: the audit saw that file but did not read it."
        raise IncompleteContainerError(problem, f"Audit again with --include {shown}")


def _file(source: record.Entry | record.Version) -> File:
    from scicase.api.views import File

    return File(path=os.fsdecode(source.path), size=source.size, digest=source.digest)


def _variables(environment: tuple[bytes, ...]) -> Mapping[str, str]:
    return MappingProxyType(
        dict(os.fsdecode(variable).partition("=")[::2] for variable in environment)
    )
