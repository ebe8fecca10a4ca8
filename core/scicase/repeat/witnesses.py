"""Chooses the stored runs that can show a step to vary, and asks them."""

import contextlib
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping

from scicase.errors import StoreError
from scicase.provenance.stages import split
from scicase.record import PIPELINE, Recorded, Stage
from scicase.repeat.variation import Witness, suspected_steps, varied_steps
from scicase.reuse.step_identity import StepIdentity
from scicase.store.stored_run import StoredRun
from scicase.store.writer import Writer

_AT_EACH_END = 2  # Of the repeats that differ from one run in the same files, as a sweep's do.


def known_to_vary(
    runs: Mapping[int | None, StoredRun],
    differing: list[StoredRun],
    folders: set[bytes],
    suppliers: Iterable[StoredRun],
    writer: Writer | None,
) -> set[StepIdentity]:
    """The steps that have varied in a sciunit's runs from these folders.

    `differing` are those whose results were not their parent's. `suppliers` are read for their
    steps anyway. A writer keeps gc from all that are read.
    """
    differing = [run for run in differing if run.head.cwd in {*folders, PIPELINE}]
    if not differing:
        return set()
    chosen: dict[int, StoredRun] = {}
    for run in [*suppliers, *_representatives(differing)]:
        chosen |= {kin.number: kin for kin in _with_ancestors(run, runs)}
    readable = [
        run
        for _, run in sorted(chosen.items())
        if _has_run(run) and (writer is None or run.hold(writer))
    ]
    witnesses = {}
    for run in readable:
        # A damaged run is for `check` to report. It must not stop the repeats of sound ones.
        with contextlib.suppress(StoreError):
            witnesses[run.number] = list(_witnesses(run))
    found = varied_steps(witness for own in witnesses.values() for _, witness in own)
    for run in (chosen[number] for number in witnesses):
        if run.head.verdict == "non-repeatable" and not run.trace.processes:
            traced = (
                kin.number
                for kin in _with_ancestors(run, runs)
                if kin.number in witnesses and kin.trace.processes
            )
            for stage, witness in witnesses.get(next(traced, 0), ()):
                found |= _shown_by_fast_repeat(run, stage, witness)
    return found


def _representatives(differing: Iterable[StoredRun]) -> Iterator[StoredRun]:
    """A few of each kind, so that a sweep of thousands costs no more than one of four."""
    kinds: dict[Hashable, list[StoredRun]] = defaultdict(list)
    for run in differing:
        head = run.head
        swept = tuple(name for name, _ in head.point)
        kinds[head.parent, head.kind, head.comparison, swept].append(run)
    for alike in kinds.values():
        yield from (*alike[:_AT_EACH_END], *alike[-_AT_EACH_END:])


def _with_ancestors(run: StoredRun, runs: Mapping[int | None, StoredRun]) -> Iterator[StoredRun]:
    yield run
    while run.head.is_repeat and run.head.parent in runs:
        run = runs[run.head.parent]
        yield run


def _has_run(run: StoredRun) -> bool:
    head = run.head
    return (
        head.status == "finished" and head.packed and not head.derived and head.kind != "imported"
    )


def _parts(run: Recorded) -> list[tuple[Stage | None, Recorded]]:
    if run.container.stages:
        return [(part.stage, part.run) for part in split(run)]
    return [(None, run)]


def _own_paths(paths: Iterable[bytes], stage: Stage | None) -> set[bytes]:
    return set(map(stage.inner, filter(stage.holds, paths)) if stage else paths)


def _witnesses(run: StoredRun) -> Iterator[tuple[Stage | None, Witness]]:
    set_aside = run.comparison.left_out if run.comparison else ()
    for stage, part in _parts(run.recorded()):
        yield stage, Witness(part, _own_paths(set_aside, stage), run.reader)


def _shown_by_fast_repeat(
    repeat: StoredRun, stage: Stage | None, witness: Witness
) -> set[StepIdentity]:
    differences = repeat.comparison.differences if repeat.comparison else ()
    paths = (d.path for d in differences if d.kind in ("changed", "missing"))
    stdout = repeat.results.stdout
    if stage and repeat.container:
        stdout = next((s.stdout for s in repeat.container.stages if s.name == stage.name), "")
    prints_otherwise = stdout and stdout != witness.run.results.stdout
    return suspected_steps(witness, _own_paths(paths, stage), stdout if prints_otherwise else None)
