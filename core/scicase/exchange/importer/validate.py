"""Checks a stranger's records for all that the rest of Scicase takes for granted."""

import math
import os
import re
import stat
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TypeVar

from scicase.exchange.bundle import LOCAL_SCOPES, SHARED_SCOPES
from scicase.exchange.limits import MOST_RUNS, MalformedError, check_amount, require
from scicase.exchange.manifest import Manifest, Notes, Parts, SharedRun
from scicase.filestate import KERNEL_FOLDERS
from scicase.formats import NewerDataError
from scicase.provenance.stages import MOST_STAGES, counts_of, is_stage_name, split
from scicase.record import (
    PIPELINE,
    Container,
    Descriptor,
    Entry,
    Head,
    Launch,
    Recorded,
    Settings,
    Survey,
    Trace,
    Version,
)
from scicase.store import codec
from scicase.store.references import ATTACHED
from scicase.text import printable

Record = TypeVar("Record")

_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_SCOPE = re.compile(r"[a-z][a-z-]*")
_DIGEST = re.compile(r"[0-9a-f]{64}")
_PATH = re.compile(rb"/|(/(?!\.\.?(/|\Z))[^/\0]{1,255})+")
_IN_THE_KERNEL = tuple(folder + b"/" for folder in KERNEL_FOLDERS)
_TYPES = {
    stat.S_IFREG,
    stat.S_IFDIR,
    stat.S_IFLNK,
    stat.S_IFIFO,
    stat.S_IFSOCK,
    stat.S_IFCHR,
    stat.S_IFBLK,
}
_LONGEST_PATH, _HIGHEST_NUMBER, _LAST_SECOND = 4095, 10**9, 10**11
_CONTRADICTS = "one of its records contradicts itself"


def decoded(kind: type[Record], data: bytes) -> Record:
    try:
        return codec.decode(kind, data, strict=True)
    except codec.UnknownFieldError:
        raise NewerDataError from None
    except (ValueError, TypeError, RecursionError):
        raise MalformedError("one of its records is not what the format prescribes") from None


def validated_manifest(manifest: Manifest) -> Manifest:
    require(
        len(manifest.runs) + len(manifest.absent) <= MOST_RUNS,
        f"it has more than {MOST_RUNS:,} runs",
    )
    ids = [*((run.number, run.head.uuid) for run in manifest.runs), *manifest.absent]
    require(
        all(0 < n < _HIGHEST_NUMBER and _UUID.fullmatch(u) for n, u in [*ids, (1, manifest.uuid)]),
        _CONTRADICTS,
    )
    require(len(dict(ids)) == len(set(dict(ids).values())) == len(ids), "it has a run twice")
    for key, value in manifest.notes:
        _check_units_note(key, value)
    runs = []
    for number, head, notes in sorted(manifest.runs, key=lambda run: run.number):
        require(head.parent is None or 0 < head.parent < _HIGHEST_NUMBER, _CONTRADICTS)
        require(
            all(re.fullmatch(r"|[0-9]{1,9}|/.*", k.rpartition("=")[0], re.S) for k, _ in notes),
            _CONTRADICTS,
        )
        runs.append(SharedRun(number, _vetted_head(head), _shown(notes)))
    _check_lineage({run.number: run.head.parent for run in runs})
    name = printable(manifest.name).replace("/", "-")[:90].strip() or "shared"
    return manifest._replace(name=name, notes=_shown(manifest.notes), runs=tuple(runs))


def _check_lineage(parents: dict[int, int | None]) -> None:
    sound: set[int | None] = set()
    for number in parents:
        line: set[int | None] = set()
        ancestor: int | None = number
        while ancestor is not None and ancestor not in sound:
            require(ancestor not in line, "a run in it is its own ancestor")
            line.add(ancestor)
            ancestor = parents.get(ancestor)
        sound |= line


def _shown(notes: Notes) -> Notes:
    parted = ((key.rpartition("="), value) for key, value in notes)
    return tuple(
        (scope + equals + printable(name), value) for (scope, equals, name), value in parted
    )


def _check_units_note(key: str, value: str) -> None:
    scope, _, name = key.rpartition("=")
    if _SCOPE.fullmatch(scope) and scope not in (*SHARED_SCOPES, *LOCAL_SCOPES):
        raise NewerDataError
    require(
        scope in SHARED_SCOPES and (not scope or re.fullmatch(r"([0-9a-f]{2})+", name)),
        _CONTRADICTS,
    )
    if scope == ATTACHED:
        require(re.fullmatch(r"[0-9a-f]{64} [0-9]{1,18}", value), _CONTRADICTS)
        _check_paths([b"/" + bytes.fromhex(name)])
        require(b"/" not in bytes.fromhex(name), "the name of one of its documents is a path")


def _vetted_head(head: Head) -> Head:
    times = (head.started, head.seconds or 0)
    require(all(math.isfinite(time) and 0 <= time < _LAST_SECOND for time in times), _CONTRADICTS)
    require(
        head.status != "running" and head.argv and 0 <= (head.exit_code or 0) < 256, _CONTRADICTS
    )
    _check_digests(getattr(head, name) for name in Parts._fields)
    _check_paths([head.cwd])
    check_amount(head.container_bytes, head.container_files)
    return head._replace(
        warnings=tuple(map(printable, head.warnings)),
        summary=printable(head.summary),
        host=printable(head.host),
        author=printable(head.author),
        point=tuple((printable(name), printable(value)) for name, value in head.point),
        logical_bytes=max(head.logical_bytes, 0),
    )


def validated_parts(head: Head, parts: Parts) -> Parts:
    """Set-uid bits are cleared, and control codes in sentences spelled out."""
    container, trace, results, comparison, change = parts
    require((container is None) == (trace is None) and (results or not container), _CONTRADICTS)
    if container and trace:
        require(container.launch.cwd == head.cwd, _CONTRADICTS)
        container = _vetted_container(container)
        _check_trace(trace)
        processes = (p._replace(entangled=printable(p.entangled)) for p in trace.processes)
        versions = (v._replace(mode=_defused(v)) for v in trace.versions)
        trace = trace._replace(processes=tuple(processes), versions=tuple(versions))
    if results:
        require(container or not results.written, _CONTRADICTS)
        _check_digests([results.stdout or "-", results.stderr or "-"])
        _check_paths(results.removed)
        results = results._replace(written=_vetted_entries(results.written))
    if comparison and (step := comparison.divergence):
        comparison = comparison._replace(divergence=step._replace(reason=printable(step.reason)))
    if change:
        change = change._replace(
            pulled_in=tuple(map(printable, change.pulled_in)),
            upgraded=tuple(map(printable, change.upgraded)),
        )
    if container and trace and results and container.stages:
        _check_stages(Recorded(container, trace, results, 0))
    return Parts(container, trace, results, comparison, change)


def _check_stages(run: Recorded) -> None:
    """Each must be as sound a run as any, once it is taken out of the whole."""
    container, trace, earlier = run.container, run.trace, set[str]()
    require(container.launch.cwd == PIPELINE and len(container.stages) <= MOST_STAGES, _CONTRADICTS)
    for stage in container.stages:
        require(is_stage_name(stage.name) and stage.name not in earlier, _CONTRADICTS)
        require(
            len(stage.counts) == 7 and min(stage.counts) >= 0 <= stage.exit_code < 256, _CONTRADICTS
        )
        require(all(wire.stage in earlier for wire in stage.wires), _CONTRADICTS)
        _check_paths([stage.launch.cwd, *(path for wire in stage.wires for path in wire[1:])])
        _check_digests([stage.stdout or "-", stage.stderr or "-"])
        _check_words([*stage.origin[:4], *stage.origin.authors, *(stage.system or ())[:6]])
        earlier.add(stage.name)
    require(
        sum(counts_of(stage).processes for stage in container.stages) == len(trace.processes),
        _CONTRADICTS,
    )
    try:
        parts = split(run)
    except ValueError:
        raise MalformedError(_CONTRADICTS) from None
    for _, own in parts:
        _vetted_container(own.container)
        _check_trace(own.trace)
        _check_files(own.results.written)


def _check_survey(survey: Survey) -> None:
    _check_words((survey.system or ())[:6])
    _check_words(word for package in survey.packages for word in package[:4])
    _check_words(w for _, b in survey.binaries for w in (*b[:3], *b.needed))
    _check_paths(file.path for package in survey.packages for file in package.files)


def _check_words(words: Iterable[object]) -> None:
    require(all(str(word).isprintable() for word in words), "a name in it holds control codes")


def _vetted_container(container: Container) -> Container:
    entries = _vetted_entries(container.entries)
    require(entries and entries[0].path == b"/" and entries[0].is_folder, _CONTRADICTS)
    folders, inodes = {b"/"}, dict[int, Entry]()
    for before, entry in pairwise(entries):
        require(
            before.path < entry.path and not (entry.path + b"/").startswith(_IN_THE_KERNEL),
            _CONTRADICTS,
        )
        if os.path.dirname(entry.path) not in folders:
            raise MalformedError(
                f"{printable(entry.path[:200])} lies behind a link, or in no folder"
            )
        if entry.is_folder:
            folders.add(entry.path)
        elif entry.is_file:
            twin = inodes.setdefault(entry.inode, entry)
            require(twin.digest == entry.digest, "two names of one file in it have different bytes")
    _check_launch(container.launch)
    _check_survey(container.survey)
    _check_paths(
        [
            *container.complete_folders,
            *container.withheld_files,
            *(listing.path for listing in container.listings),
        ]
    )
    return container._replace(entries=entries)


def _vetted_entries(entries: Sequence[Entry]) -> tuple[Entry, ...]:
    _check_files(entries)
    for entry in entries:
        require(bool(entry.target) == stat.S_ISLNK(entry.mode), _CONTRADICTS)
        require(b"\0" not in entry.target and len(entry.target) <= _LONGEST_PATH, _CONTRADICTS)
        require(
            0 <= entry.denied < 8 and entry.inode >= 0 and (entry.is_file or not entry.digest),
            _CONTRADICTS,
        )
        for name, _ in entry.xattrs:
            require(
                name.startswith(b"user.") and b"\0" not in name,
                "a file in it asks for special rights",
            )
    return tuple(
        e._replace(mode=_defused(e)) if e.mode & (stat.S_ISUID | stat.S_ISGID) else e
        for e in entries
    )


def _defused(file: Entry | Version) -> int:
    return file.mode & ~(stat.S_ISUID | stat.S_ISGID) if stat.S_ISREG(file.mode) else file.mode


def _check_files(files: Sequence[Entry | Version]) -> None:
    check_amount(0, len(files))
    _check_paths(file.path for file in files)
    _check_digests(file.digest for file in files)
    for file in files:
        require(0 <= file.mode < 1 << 16 and stat.S_IFMT(file.mode) in _TYPES, _CONTRADICTS)
        require(0 <= file.size < 1 << 62 and (file.digest or not file.stored), _CONTRADICTS)


def _check_launch(launch: Launch) -> None:
    require(launch.argv and launch.argv[0] and len(launch.hostname) <= 64, _CONTRADICTS)
    require(
        all(0 <= n < 1 << 32 for n in (launch.uid, launch.gid))
        and _within(launch.blocked_signals, 65),
        _CONTRADICTS,
    )
    _check_start(
        [*launch.argv, *launch.environment],
        launch.descriptors,
        Settings(launch.umask, (), launch.limits),
    )
    for number, start in enumerate(launch.starts):
        _check_start(
            [start.program, *start.argv, *start.environment], start.descriptors, start.settings
        )
        _check_paths([start.cwd, *(patch.path for patch in start.patches)])
        require(start.argv and _within(start.beside, number), _CONTRADICTS)


def _check_start(
    words: Iterable[bytes], descriptors: Sequence[Descriptor], settings: Settings
) -> None:
    require(not any(b"\0" in word for word in words), _CONTRADICTS)
    require(0 <= settings.umask <= 0o777 and _within(dict(settings.limits), 16), _CONTRADICTS)
    _check_digests(d.digest for d in descriptors)
    _check_paths(d.path for d in descriptors if d.path or d.kind == "file")
    require(
        all(_within((d.number, *d.window), 1 << 16) and d.offset >= 0 for d in descriptors),
        _CONTRADICTS,
    )


def _check_trace(trace: Trace) -> None:
    count, versions, paths = len(trace.processes), len(trace.versions), len(trace.paths)
    _check_files(trace.versions)
    require(all(path.startswith(b"/") for path in trace.paths), _CONTRADICTS)

    def are_processes(ids: Iterable[int]) -> bool:
        return all(0 < number <= count for number in ids)

    for number, process in enumerate(trace.processes, 1):
        require(
            process.id == number and (process.parent is None or 0 < process.parent < number),
            _CONTRADICTS,
        )
        require(_within(process.reads, versions), _CONTRADICTS)
        require(_within((*process.looked, *process.missed, *process.listed), paths), _CONTRADICTS)
        for start in process.execs:
            pipes = (d.pipe for d in start.descriptors if d.pipe is not None)
            require(
                _within([start.environment], len(trace.environments))
                and _within(pipes, len(trace.pipes)),
                _CONTRADICTS,
            )
            require(
                _within(start.earlier_reads, versions) and _within(start.earlier_paths, paths),
                _CONTRADICTS,
            )
            require(are_processes(start.busy), _CONTRADICTS)
            _check_digests(d.digest for d in start.descriptors)
    for number, version in enumerate(trace.versions):
        require(
            are_processes(version.writers) and (version.base is None or 0 <= version.base < number),
            _CONTRADICTS,
        )
    require(
        all(are_processes((*pipe.writers, *pipe.readers)) for pipe in trace.pipes), _CONTRADICTS
    )
    for change in trace.changes:
        has_source = change.operation in ("rename", "exchange", "link")
        _check_paths([change.path, *[change.source] * has_source])
        require(
            0 <= change.mode < 1 << 16 and (change.is_report or are_processes([change.process])),
            _CONTRADICTS,
        )
        require(
            change.operation != "sealed" or _within([change.number or 0], versions), _CONTRADICTS
        )


def _within(numbers: Iterable[int], limit: int) -> bool:
    return all(0 <= number < limit for number in numbers)


def _check_paths(paths: Iterable[bytes]) -> None:
    for path in paths:
        if len(path) > _LONGEST_PATH or not _PATH.fullmatch(path):
            raise MalformedError(
                f"the path '{printable(path[:200])}' could lead out of its container"
            )


def _check_digests(digests: Iterable[str | None]) -> None:
    require(all(digest is None or _DIGEST.fullmatch(digest) for digest in digests), _CONTRADICTS)
