"""The stages of a pipeline as one run, and that run as its stages again.

Each stage has a root of its own. Joined, its paths are those of `Stage.outer`, and its processes
and versions are numbered on from those of the stage before.
"""

import re
import stat
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from scicase.filestate import is_within
from scicase.record import (
    PIPELINE,
    ROOTS,
    STDIN,
    Container,
    Entry,
    Exec,
    Launch,
    Pipe,
    Process,
    Recorded,
    Results,
    Slice,
    Stage,
    Survey,
    Trace,
    Version,
    Wire,
)

Move = Callable[[bytes], bytes]
Splice = Callable[[Sequence[Slice]], tuple[str, int]]
"""Gives the digest and the size of the slices, joined, and sees to it that those can be read."""

MOST_STAGES = 100
_INODES = 1 << 40  # For each stage.


class Staged(NamedTuple):
    """One stage as a run of its own.

    `join` takes only the name, the origin, the wires and `has_run` from `stage`. It fills in the
    other fields from `run`.
    """

    stage: Stage
    run: Recorded


class _Counts(NamedTuple):
    """The parts of `Stage.counts`, in their stored order, which must not change.

    All but the last are the lengths of the tables of those names in the stage's `Trace`. Summed
    over the earlier stages, they are the offsets at which a stage starts in the joined run.
    """

    processes: int = 0
    versions: int = 0
    pipes: int = 0
    paths: int = 0
    environments: int = 0
    changes: int = 0
    printed: int = 0  # Bytes of standard output.

    def plus(self, other: "_Counts") -> "_Counts":
        return _Counts(*(a + b for a, b in zip(self, other, strict=True)))

    def negated(self) -> "_Counts":
        return _Counts(*(-count for count in self))


_TRACE_TABLES = ("processes", "versions", "pipes", "paths", "environments", "changes")


def counts_of(stage: Stage) -> _Counts:
    return _Counts(*stage.counts)


def is_stage_name(name: str) -> bool:
    return re.fullmatch(r"[\w+][\w.+-]{0,59}", name) is not None and not name.isdigit()


def first_processes(container: Container) -> dict[str, int]:
    """For each stage, how many processes come before its own."""
    return {stage.name: start.processes for stage, start in _starts(container.stages)}


def _starts(stages: Sequence[Stage]) -> Iterator[tuple[Stage, _Counts]]:
    start = _Counts()
    for stage in stages:
        yield stage, start
        start = start.plus(counts_of(stage))


def join(parts: Sequence[Staged], splice: Splice, variables: tuple[bytes, ...] = ()) -> Recorded:
    """Make one run of the stages. `variables` are those that the user has set for all stages."""
    stages = [_described(part, parts, splice) for part in parts]
    runs = [
        _moved(part.run, stage.outer, start, place * _INODES)
        for place, (part, (stage, start)) in enumerate(zip(parts, _starts(stages), strict=True))
    ]
    containers = [run.container for run in runs]
    traces = [run.trace for run in runs]
    results = [run.results for run in runs]
    first: Launch = parts[0].run.container.launch
    argv = b"compose", *(stage.name.encode() for stage in stages)
    launch = first._replace(
        argv=argv, cwd=PIPELINE, environment=variables, descriptors=(), starts=()
    )
    tops = [Entry(path, stat.S_IFDIR | 0o755, 0, 0, 0) for path in (b"/", PIPELINE, ROOTS)]
    surveys = [run.container.survey for run in runs]
    container = Container(
        launch,
        tuple(sorted([*tops, *_all(containers, "entries")])),
        _all(containers, "complete_folders"),
        _all(containers, "listings"),
        unseen=_all(containers, "unseen"),
        withheld_variables=tuple(sorted(set(_all(containers, "withheld_variables")))),
        withheld_files=_all(containers, "withheld_files"),
        survey=Survey(None, _all(surveys, "packages"), _all(surveys, "binaries")),
        stages=tuple(stages),
    )
    tables: dict[str, Any] = {field: _all(traces, field) for field in _TRACE_TABLES}
    trace = Trace(
        **tables,
        clock=(stages[0].clock[0], max(stage.clock[1] for stage in stages)),
        is_excerpt=any(run.trace.is_excerpt for run in runs),
    )
    out, errors = (
        splice([Slice(getattr(s, name)) for s in stages])[0] for name in ("stdout", "stderr")
    )
    written, mixed = tuple(sorted(_all(results, "written"))), any(s.mixed for s in stages)
    status = next((stage.exit_code for stage in reversed(stages) if stage.exit_code), 0)
    left = Results(written, _all(results, "removed"), out, errors, mixed)
    return Recorded(container, _wired(trace, stages), left, status)


def _all(records: Iterable[object], field: str) -> tuple[Any, ...]:
    return tuple(item for record in records for item in getattr(record, field))


def _described(part: Staged, parts: Sequence[Staged], splice: Splice) -> Stage:
    container, trace, results, exit_code = part.run
    _, printed = splice([Slice(results.stdout)])
    counts = _Counts(**{name: len(getattr(trace, name)) for name in _TRACE_TABLES}, printed=printed)
    present = {other.stage.name for other in parts}
    return part.stage._replace(
        launch=container.launch,
        wires=tuple(wire for wire in part.stage.wires if wire.stage in present),
        excluded=container.excluded,
        system=container.survey.system,
        exit_code=exit_code,
        stdout=results.stdout,
        stderr=results.stderr,
        mixed=results.mixed,
        counts=tuple(counts),
        clock=trace.clock,
        is_excerpt=trace.is_excerpt,
    )


def _wired(trace: Trace, stages: Sequence[Stage]) -> Trace:
    """A wired input gets the writers of its source, which ties the graphs together."""
    versions, pipes = list(trace.versions), list(trace.pipes)
    starts = {stage.name: (stage, start) for stage, start in _starts(stages)}
    latest = {version.path: n for n, version in enumerate(versions) if version.writers}
    for stage, start in starts.values():
        counts = counts_of(stage)
        own = range(start.versions, start.versions + counts.versions)
        for wire in stage.wires:
            feeder, before = starts[wire.stage]
            printer = (before.processes + 1,) if counts_of(feeder).processes else ()
            target = stage.outer(wire.target)
            for n in own:
                if not is_within(versions[n].path, target) or versions[n].writers:
                    continue
                base = latest.get(feeder.outer(wire.source) + versions[n].path[len(target) :])
                writers = printer if base is None else versions[base].writers
                versions[n] = versions[n]._replace(writers=writers, base=base)
            if wire.target == STDIN and counts.processes:
                base = latest.get(feeder.outer(wire.source))
                writers = printer if base is None else versions[base].writers
                pipes.append(Pipe(writers, (start.processes + 1,)))
    return trace._replace(versions=tuple(versions), pipes=tuple(pipes))


def split(run: Recorded) -> list[Staged]:
    """Take a composed run apart into its stages: the reverse of `join`."""
    parts = []
    for place, (stage, start) in enumerate(_starts(run.container.stages)):
        end = start.plus(counts_of(stage))
        tables = {
            name: getattr(run.trace, name)[getattr(start, name) : getattr(end, name)]
            for name in _TRACE_TABLES
        }
        trace = Trace(**tables, clock=stage.clock, is_excerpt=stage.is_excerpt)
        trace = trace._replace(versions=tuple(_unwired(v, start) for v in trace.versions))
        written = tuple(entry for entry in run.results.written if stage.holds(entry.path))
        removed = tuple(filter(stage.holds, run.results.removed))
        results = Results(written, removed, stage.stdout, stage.stderr, stage.mixed)
        own = Recorded(_share_of(run.container, stage), trace, results, stage.exit_code)
        parts.append(Staged(stage, _moved(own, stage.inner, start.negated(), -place * _INODES)))
    return parts


def container_of(whole: Container, stage: Stage) -> Container:
    return _moved_container(_share_of(whole, stage), stage.inner, 0)


def outer_survey(survey: Survey, stage: Stage) -> Survey:
    return _moved_survey(survey, stage.outer)


def wired_inputs(container: Container) -> dict[bytes, Wire]:
    return {stage.outer(wire.target): wire for stage in container.stages for wire in stage.wires}


def _unwired(version: Version, start: _Counts) -> Version:
    is_wired = version.writers and version.writers[0] <= start.processes
    return version._replace(writers=(), base=None) if is_wired else version


def _share_of(whole: Container, stage: Stage) -> Container:
    holds, survey = stage.holds, whole.survey
    packages = (
        p._replace(files=tuple(f for f in p.files if holds(f.path))) for p in survey.packages
    )
    binaries = tuple(pair for pair in survey.binaries if holds(pair[0]))
    return Container(
        launch=stage.launch,
        entries=tuple(entry for entry in whole.entries if holds(entry.path)),
        complete_folders=tuple(filter(holds, whole.complete_folders)),
        listings=tuple(listing for listing in whole.listings if holds(listing.path)),
        excluded=stage.excluded,
        unseen=tuple((folder, marks) for folder, marks in whole.unseen if holds(folder)),
        withheld_variables=whole.withheld_variables,
        withheld_files=tuple(filter(holds, whole.withheld_files)),
        survey=Survey(stage.system, tuple(p for p in packages if p.files), binaries),
    )


def _moved(run: Recorded, move: Move, by: _Counts, inodes: int) -> Recorded:
    results = run.results._replace(
        written=_moved_entries(run.results.written, move, inodes),
        removed=tuple(map(move, run.results.removed)),
    )
    container = _moved_container(run.container, move, inodes)
    return Recorded(container, _moved_trace(run.trace, move, by), results, run.exit_code)


def _moved_entries(entries: Iterable[Entry], move: Move, inodes: int) -> tuple[Entry, ...]:
    moved = (
        e._replace(
            path=move(e.path),
            target=move(e.target) if e.target.startswith(b"/") else e.target,
            inode=e.inode and e.inode + inodes,
        )
        for e in entries
    )
    return tuple(sorted(moved))


def _moved_container(container: Container, move: Move, inodes: int) -> Container:
    return container._replace(
        entries=_moved_entries(container.entries, move, inodes),
        complete_folders=tuple(map(move, container.complete_folders)),
        listings=tuple(listing._replace(path=move(listing.path)) for listing in container.listings),
        unseen=tuple((move(folder), marks) for folder, marks in container.unseen),
        withheld_files=tuple(map(move, container.withheld_files)),
        survey=_moved_survey(container.survey, move),
    )


def _moved_survey(survey: Survey, move: Move) -> Survey:
    packages = (
        p._replace(files=tuple(f._replace(path=move(f.path)) for f in p.files))
        for p in survey.packages
    )
    binaries = tuple((move(path), binary) for path, binary in survey.binaries)
    return survey._replace(packages=tuple(packages), binaries=binaries)


def _moved_trace(trace: Trace, move: Move, by: _Counts) -> Trace:
    def ids(numbers: Iterable[int]) -> tuple[int, ...]:
        return _shifted(numbers, by.processes)

    versions = (
        v._replace(
            path=move(v.path),
            writers=ids(v.writers),
            base=None if v.base is None else v.base + by.versions,
        )
        for v in trace.versions
    )
    changes = (
        c._replace(
            process=c.process and c.process + by.processes,
            path=move(c.path),
            source=move(c.source) if c.source.startswith(b"/") else c.source,
            number=(c.number or 0) + by.versions if c.operation == "sealed" else c.number,
        )
        for c in trace.changes
    )
    return trace._replace(
        processes=tuple(_moved_process(process, move, by) for process in trace.processes),
        versions=tuple(versions),
        pipes=tuple(
            p._replace(writers=ids(p.writers), readers=ids(p.readers)) for p in trace.pipes
        ),
        paths=tuple(map(move, trace.paths)),
        changes=tuple(changes),
    )


def _moved_process(process: Process, move: Move, by: _Counts) -> Process:
    """Renumber a process and move its paths. Its times and ticks stay those of its stage."""
    return process._replace(
        id=process.id + by.processes,
        parent=process.parent and process.parent + by.processes,
        execs=tuple(_moved_exec(start, move, by) for start in process.execs),
        reads=_shifted(process.reads, by.versions),
        looked=_shifted(process.looked, by.paths),
        missed=_shifted(process.missed, by.paths),
        listed=_shifted(process.listed, by.paths),
        printed=(process.printed[0] + by.printed, process.printed[1] + by.printed),
    )


def _moved_exec(start: Exec, move: Move, by: _Counts) -> Exec:
    descriptors = (
        d if d.pipe is None else d._replace(pipe=d.pipe + by.pipes) for d in start.descriptors
    )
    return start._replace(
        program=move(start.program) if start.program.startswith(b"/") else start.program,
        cwd=move(start.cwd) if start.cwd.startswith(b"/") else start.cwd,
        environment=start.environment + by.environments,
        descriptors=tuple(descriptors),
        busy=_shifted(start.busy, by.processes),
        earlier_reads=_shifted(start.earlier_reads, by.versions),
        earlier_paths=_shifted(start.earlier_paths, by.paths),
    )


def _shifted(numbers: Iterable[int], by: int) -> tuple[int, ...]:
    return tuple([number + by for number in numbers])
