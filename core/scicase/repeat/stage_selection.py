"""A request for a composed run, in the terms of its stages."""

from collections.abc import Iterator, Sequence

from scicase.errors import UsageError
from scicase.filestate import is_within
from scicase.modify.edits import Edit
from scicase.partial.selection import Selection
from scicase.partial.subcontainer import SubContainer, cut_out
from scicase.provenance.process_tree import ProcessTree, StepRef
from scicase.provenance.stages import Staged, counts_of, first_processes, join, split, wired_inputs
from scicase.provenance.step_names import find_steps
from scicase.provenance.timeline import Timeline
from scicase.record import EMPTY, STDIN, STDOUT, Container, Recorded, Slice, Stage, Wire
from scicase.store.reader import Reader
from scicase.text import short_path


class Splicer:
    """Keeps the recipes of joined bytes, for `store_splices`."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self.splices: dict[str, Sequence[Slice]] = {}

    def __call__(self, slices: Sequence[Slice]) -> tuple[str, int]:
        flat = [piece for whole in slices for piece in self.splices.get(whole.digest, [whole])]
        digest, size = self._reader.digest_of(flat)
        self.splices.update({digest: flat} if digest != EMPTY else {})
        return digest, size


def chosen_in(run: Recorded, words: Sequence[bytes], name: str) -> set[StepRef]:
    """A stage's name stands for all of it."""
    process_tree, container = ProcessTree(run.trace), run.container
    roots = {
        s.name.encode(): first_processes(container)[s.name] + 1
        for s in container.stages
        if counts_of(s).processes
    }
    wanted = (b"%d" % roots[word] if word in roots else word for word in words)
    return {
        pick
        for word in wanted
        for pick in find_steps(process_tree, word, container.launch.cwd, name)
    }


def cut_stages(
    run: Recorded, chosen: set[StepRef], downstream: bool, altered: bool, reader: Reader, name: str
) -> SubContainer:
    firsts, splicer = first_processes(run.container), Splicer(reader)
    parts: dict[str, Staged] = {}
    reasons: dict[StepRef, str] = {}
    for stage, own in split(run):
        first, timeline = firsts[stage.name], Timeline(own, reader.digest_of)
        picks = {
            StepRef(p.process - first, p.exec)
            for p in chosen
            if 0 < p.process - first <= counts_of(stage).processes
        }
        wires = [
            wire
            for wire in stage.wires
            if wire.stage in parts and _makes(parts[wire.stage].run, wire)
        ]
        fed = (
            {pick for wire in wires for pick in _readers(timeline.process_tree, wire)}
            if downstream
            else set()
        )
        if not picks | fed:
            continue
        part = cut_out(
            timeline, Selection(timeline, picks | fed, downstream, altered), reader, name
        )
        for pick, why in part.reasons.items():
            reason = "reads what an earlier stage makes" if pick in fed - picks else why
            reasons[StepRef(pick.process + first, pick.exec)] = reason
        held = {entry.path for entry in part.run.container.entries} | {STDIN}
        kept = stage._replace(wires=tuple(wire for wire in wires if wire.target in held))
        parts[stage.name] = Staged(kept, part.run)
        splicer.splices |= part.splices
    return SubContainer(
        join(list(parts.values()), splicer, run.container.launch.environment),
        reasons,
        splicer.splices,
    )


def _makes(run: Recorded, wire: Wire) -> bool:
    if wire.source == STDOUT:
        return run.results.stdout != EMPTY
    return any(
        entry.is_file and is_within(entry.path, wire.source) for entry in run.results.written
    )


def _readers(process_tree: ProcessTree, wire: Wire) -> Iterator[StepRef]:
    trace = process_tree.trace
    for process in trace.processes:
        touched = (trace.paths[n] for n in (*process.looked, *process.listed))
        is_piped = wire.target == STDIN and process.parent is None
        read = [n for n in process.reads if is_within(trace.versions[n].path, wire.target)]
        picks = [process_tree.reading(process.id, index) for index in read]
        if not read and (is_piped or any(is_within(path, wire.target) for path in touched)):
            picks = [StepRef(process.id) if process.execs else process_tree.around(process.id)]
        yield from filter(None, picks)


def check_request(
    container: Container, edits: Sequence[Edit], arguments: Sequence[bytes] | None, name: str
) -> None:
    names = ", ".join(stage.name for stage in container.stages)
    if arguments is not None and container.stages[1:]:
        problem = f"{name} has several stages, so new arguments have no one command to go to."
        raise UsageError(problem, "Change the stage's own run, and compose with that.")
    wired = wired_inputs(container)
    for edit in edits:
        shown = short_path(edit.path, container.launch.cwd)
        if wire := next((w for path, w in wired.items() if is_within(edit.path, path)), None):
            raise UsageError(
                f"{shown} comes from stage {wire.stage}, which would overwrite yours.",
                "To start from your file, choose the later stage with --only.",
            )
        if edit.path != STDIN and not container.stage_at(edit.path):
            raise UsageError(
                f"{shown} is in no stage of {name}.", f"Start its path with one of {names}."
            )


def edits_of(stage: Stage, edits: Sequence[Edit], is_first: bool) -> list[Edit]:
    """Piped input goes to the first."""
    own = [edit._replace(path=stage.inner(edit.path)) for edit in edits if stage.holds(edit.path)]
    return own + [edit for edit in edits if edit.path == STDIN and is_first]
