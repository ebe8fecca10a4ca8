"""The part of a trace that belongs to some steps, as a trace of its own."""

from collections.abc import Iterable, Sequence

from scicase.provenance.process_tree import ProcessTree, StepRef
from scicase.record import Pipe, Process, Trace


def excerpt(process_tree: ProcessTree, picks: Sequence[StepRef]) -> Trace:
    """What others wrote for the steps becomes files that were there before."""
    trace = process_tree.trace
    picked = {pick.process: pick for pick in picks}
    members = sorted(member for pick in picks for member in process_tree.members(pick))
    ids = {member.id: number for number, member in enumerate(members, 1)}
    reads = {m.id: process_tree.reads(picked[m.id]) if m.id in picked else m.reads for m in members}
    sealed = {c.number: tick for tick, c in enumerate(trace.changes) if c.operation == "sealed"}
    since = {pick.process: process_tree.start(pick).tick for pick in picks}

    def renumbered(processes: Iterable[int]) -> tuple[int, ...]:
        return tuple(ids[process] for process in processes if process in ids)

    writers = [
        renumbered(w for w in version.writers if sealed.get(index, 0) >= since.get(w, 0))
        for index, version in enumerate(trace.versions)
    ]
    kept = sorted({n for n, some in enumerate(writers) if some}.union(*reads.values()))
    places = {index: place for place, index in enumerate(kept)}
    paths: dict[bytes, int] = {}
    environments: dict[tuple[bytes, ...], int] = {}
    first = min(process_tree.start(pick).started_ns for pick in picks)

    def shorn(process: Process) -> Process:
        pick = picked.get(process.id)
        earlier = process_tree.earlier_paths(pick) if pick else ()
        looked, missed, listed = (
            tuple(paths.setdefault(trace.paths[n], len(paths)) for n in some if n not in earlier)
            for some in (process.looked, process.missed, process.listed)
        )
        execs = tuple(
            start._replace(
                environment=environments.setdefault(
                    trace.environments[start.environment], len(environments)
                ),
                earlier_reads=(),
                earlier_paths=(),
            )
            for start in process.execs[pick.exec if pick else 0 :]
        )
        return process._replace(
            id=ids[process.id],
            parent=None if pick else ids[process.parent or 0],
            argv=execs[0].argv if execs else process.argv,
            execs=execs,
            started_ns=max(process.started_ns - first, 0),
            ended_ns=process.ended_ns - first,
            reads=tuple(places[index] for index in reads[process.id]),
            looked=looked,
            missed=missed,
            listed=listed,
        )

    processes = tuple(map(shorn, members))
    versions = ((trace.versions[index], writers[index]) for index in kept)
    pipes = (Pipe(renumbered(p.writers), renumbered(p.readers), p.named) for p in trace.pipes)
    return Trace(
        processes,
        tuple(
            v._replace(writers=w, base=places.get(v.base) if w and v.base is not None else None)
            for v, w in versions
        ),
        tuple(pipe for pipe in pipes if pipe.writers or pipe.readers),
        tuple(paths),
        tuple(environments),
        tuple(
            change._replace(process=ids[change.process])
            for tick, change in enumerate(trace.changes)
            if change.process in ids and tick >= since.get(change.process, 0)
        ),
        trace.clock,
        is_excerpt=True,
    )
