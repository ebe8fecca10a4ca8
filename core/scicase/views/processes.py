"""The processes of a run, and the files that they read and wrote."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

from scicase.arguments import Text
from scicase.record import Entry, Version
from scicase.store.attachments import Attachment
from scicase.store.stored_run import StoredRun
from scicase.views.files import RunFiles


@dataclass(frozen=True, kw_only=True)
class File:
    """`digest` is the BLAKE3 hash of the bytes, or None if they could not be read."""

    path: str
    size: int
    digest: str | None


@dataclass(frozen=True, kw_only=True)
class Process:
    """`argv`, `cwd` and `environment` are those of the first exec, or else the parent's."""

    id: int
    parent: int | None
    argv: tuple[str, ...]
    reused: bool
    cwd: str
    environment: Mapping[str, str] = field(hash=False, repr=False)
    exit_code: int
    seconds: float
    read: tuple[File, ...]
    wrote: tuple[File, ...]


@dataclass(frozen=True, kw_only=True)
class FileVersion:
    """`number` counts a path's versions from 1. One that was there before has no `writers`."""

    number: int
    size: int
    digest: str | None
    writers: tuple[int, ...]
    readers: tuple[int, ...]


def as_files(sources: Iterable[Entry | Version | Attachment]) -> tuple[File, ...]:
    return tuple(File(path=os.fsdecode(s.path), size=s.size, digest=s.digest) for s in sources)


def processes_of(run: StoredRun) -> tuple[Process, ...]:
    trace = run.trace
    environments = [_as_mapping(environment) for environment in trace.environments]
    files = as_files(trace.versions)
    wrote: dict[int, list[File]] = defaultdict(list)
    for version, file in zip(trace.versions, files, strict=True):
        for writer in version.writers:
            wrote[writer].append(file)
    processes = []
    for process in trace.processes:
        start = trace.start_of(process)
        processes.append(
            Process(
                id=process.id,
                parent=process.parent,
                argv=tuple(map(os.fsdecode, process.argv)),
                reused=process.reused,
                cwd=os.fsdecode(start.cwd if start else run.head.cwd),
                environment=environments[start.environment] if start else {},
                exit_code=process.exit_code,
                seconds=(process.ended_ns - process.started_ns) / 1e9,
                read=tuple(files[index] for index in process.reads),
                wrote=tuple(wrote[process.id]),
            )
        )
    return tuple(processes)


def versions_of(run: StoredRun, path: Text) -> tuple[FileVersion, ...]:
    readers: dict[int, list[int]] = {index: [] for index in RunFiles(run).version_indices(path)}
    for process in run.trace.processes:
        for index in readers.keys() & process.reads:
            readers[index].append(process.id)
    versions = []
    for number, (index, read_by) in enumerate(readers.items(), 1):
        version = run.trace.versions[index]
        versions.append(
            FileVersion(
                number=number,
                size=version.size,
                digest=version.digest,
                writers=version.writers,
                readers=tuple(read_by),
            )
        )
    return tuple(versions)


def _as_mapping(environment: tuple[bytes, ...]) -> Mapping[str, str]:
    parted = (os.fsdecode(variable).partition("=") for variable in environment)
    return MappingProxyType({name: value for name, _, value in parted})
