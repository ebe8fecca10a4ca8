"""The part of a trace that belongs to some steps, as a trace of its own."""

from collections.abc import Iterable, Sequence

from scicase.provenance.process_tree import ProcessTree, StepRef
from scicase.record import Pipe, Process, Trace


def excerpt(process_tree: ProcessTree, steps: Sequence[StepRef]) -> Trace:
    """Cut the steps out of their trace. What others wrote for them counts as there before."""
    trace = process_tree.trace
    step_of = {step.process: step for step in steps}
    members = sorted(member for step in steps for member in process_tree.members(step))
    ids = {member.id: number for number, member in enumerate(members, 1)}
    reads = {
        m.id: process_tree.reads(step_of[m.id]) if m.id in step_of else m.reads for m in members
    }
    sealed = {c.number: tick for tick, c in enumerate(trace.changes) if c.operation == "sealed"}
    since = {step.process: process_tree.start(step).tick for step in steps}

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
    first = min(process_tree.start(step).started_ns for step in steps)

    def shorn(process: Process) -> Process:
        step = step_of.get(process.id)
        earlier = process_tree.earlier_paths(step) if step else ()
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
            for start in process.execs[step.exec if step else 0 :]
        )
        return process._replace(
            id=ids[process.id],
            parent=None if step else ids[process.parent or 0],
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
        processes=processes,
        versions=tuple(
            v._replace(writers=w, base=places.get(v.base) if w and v.base is not None else None)
            for v, w in versions
        ),
        pipes=tuple(pipe for pipe in pipes if pipe.writers or pipe.readers),
        paths=tuple(paths),
        environments=tuple(environments),
        changes=tuple(
            change._replace(process=ids[change.process])
            for tick, change in enumerate(trace.changes)
            if change.process in ids and tick >= since.get(change.process, 0)
        ),
        clock=trace.clock,
        is_excerpt=True,
    )
