"""The exact repeat: build the tree, run the same command in it, and compare."""

import contextlib
import os
from collections.abc import Sequence
from typing import NamedTuple

from scicase.control import Progress, Steering
from scicase.errors import IncompleteContainerError, PlatformError, StoppedError
from scicase.globs import Globs
from scicase.provenance.labels import Recorded
from scicase.record import Container, Head, Results, Trace
from scicase.recording.recorder import Recorder, recording
from scicase.repeat.private_tree import TreeBuilder, mount_plan
from scicase.repeat.untraced import UntracedRun
from scicase.repeat.verdict import compare
from scicase.store.catalogue import RunRow
from scicase.store.store import Store
from scicase.trace.events import Job, Sandbox
from scicase.wording import printable, short_path, some

_BACK_END = "scicase.repeat.namespace"


class RepeatOptions(NamedTuple):
    fast: bool
    network: bool
    ignore: Sequence[bytes]
    attach: bool


def repeat_exactly(
    store: Store, unit: str, row: RunRow, options: RepeatOptions, steering: Steering
) -> int:
    """Return the new run's number."""
    name = f"e{row.number}"
    parent = _load(store, name, row.head)
    container = parent.container
    _check_whole(name, parent)
    excluded = Globs(container.excluded, container.launch.cwd)
    warnings = []
    audit_warnings = row.head.warnings if row.head.kind == "audit" else ()
    suspects = [f"A possible cause, noted on {name}: {warning}" for warning in audit_warnings]

    with contextlib.ExitStack() as stack:
        recorder = stack.enter_context(
            recording(store, unit, "exact", row.number, container.launch, steering)
        )
        root = _build_tree(store, container, recorder, steering)
        untraced = None
        if options.fast:
            try:
                untraced = stack.enter_context(
                    contextlib.closing(UntracedRun(root, container, parent.results))
                )
                untraced.guard(steering.kill)
            except OSError as error:
                warnings.append(
                    f"Traced after all: placeholders cannot be watched ({error.strerror})."
                )
        recorder.wiring.replay(container.launch.descriptors, store.reader)
        sandbox = _sandbox(root, container, options.network)
        job = Job(container.launch, (), own_session=True, traced=untraced is None, sandbox=sandbox)
        ending = recorder.run(
            _BACK_END, job, lambda path: not excluded(path), options.attach, container
        )

        recorder.report("comparing")
        if untraced:
            written, removed = untraced.finish(recorder.writer, lambda path: not excluded(path))
        else:
            written, removed = recorder.assembly.written(), recorder.assembly.tables.removed
        results = Results(written, removed, ending.stdout, ending.stderr)
        repeat = Recorded(container, recorder.assembly.trace(), results, ending.exit_code)
        if lacking := untraced.lacking if untraced else recorder.lacking:
            gap = _gap(name, container, lacking, suspects)
            stopped = ending._replace(interrupted=True)
            recorder.commit(stopped, container, repeat.trace, results, warnings=(gap.problem,))
            raise gap
        comparison = None
        if row.head.status == "interrupted":
            warnings.append(f"There is no verdict, because {name} was interrupted.")
        elif not ending.interrupted:
            set_aside = Globs([*container.excluded, *options.ignore], container.launch.cwd)
            comparison = compare(parent, repeat, set_aside, recorder.writer.reader())
            if comparison.differences:
                warnings += [*suspects, *_unexplored(name, parent, repeat)]
        return recorder.commit(
            ending, container, repeat.trace, results, comparison, tuple(warnings)
        )


def _load(store: Store, name: str, head: Head) -> Recorded:
    if head.status == "running":
        raise IncompleteContainerError(f"{name} is still running.", "Repeat it when it has ended.")
    if not (head.container and head.trace and head.results) or head.exit_code is None:
        problem = f"{name} was cut short before it could be stored."
        raise IncompleteContainerError(problem, "Audit the experiment again.")
    if not head.packed:
        problem = f"{name} was audited with --no-pack, so it holds no files to repeat with."
        raise IncompleteContainerError(problem, "Audit the experiment again without --no-pack.")
    read = store.reader.record
    parts = read(Container, head.container), read(Trace, head.trace), read(Results, head.results)
    return Recorded(*parts, head.exit_code)


def _check_whole(name: str, parent: Recorded) -> None:
    launch, trace = parent.container.launch, parent.trace
    if launch.machine != os.uname().machine:
        problem = (
            f"{name} holds programs for {printable(launch.machine)}, which this machine cannot run."
        )
        raise PlatformError(problem, "Repeat it on a machine of that kind.")
    excluded = Globs(parent.container.excluded, launch.cwd)
    read = (trace.versions[index] for process in trace.processes for index in process.reads)
    lacking = {
        v.path for v in read if not v.writers and v.size and not v.stored and excluded(v.path)
    }
    if lacking:
        names = some([short_path(path, launch.cwd) for path in sorted(lacking)])
        raise IncompleteContainerError(
            f"{name} does not hold {names}, which it needs: --exclude left that out.",
            "Audit the experiment again without that --exclude.",
        )


def _build_tree(
    store: Store, container: Container, recorder: Recorder, steering: Steering
) -> bytes:
    builder = TreeBuilder(store.reader, os.fsencode(recorder.scratch))
    stored = [entry.size for entry in container.entries if entry.stored]

    def tick() -> None:
        if steering.control.stop_requested:
            raise StoppedError
        steering.report(
            Progress("preparing", None, 0, len(stored), builder.bytes_done, sum(stored))
        )

    tick()
    builder.build(container, tick)
    return builder.root


def _sandbox(root: bytes, container: Container, network: bool) -> Sandbox:
    placeholders = tuple(entry.path for entry in container.entries if entry.is_placeholder)
    mounts = mount_plan(container.entries)
    return Sandbox(
        root, network, mounts, placeholders, container.complete_folders, container.listings
    )


def _gap(
    name: str, container: Container, path: bytes, suspects: list[str]
) -> IncompleteContainerError:
    shown = short_path(path, container.launch.cwd)
    entry = next(entry for entry in container.entries if entry.path == path)
    if entry.is_folder:
        problem = f"{name} does not know what is in {shown}: the audit never listed that folder."
    elif entry.digest:
        problem = f"{name} does not hold {shown}: --exclude left it out."
    else:
        problem = f"{name} does not hold {shown}: the audit saw that file but did not read it."
    remedy = (
        "The repeat took another path than the audit, and was stopped. "
        f"If that path is right, audit the experiment again with --include {shown}"
    )
    return IncompleteContainerError(
        problem, " ".join([remedy + ".", *suspects]) if suspects else remedy
    )


def _unexplored(name: str, parent: Recorded, repeat: Recorded) -> list[str]:
    """Names that the repeat found absent only because the audit never asked about them."""

    def missed(trace: Trace) -> set[bytes]:
        return {trace.paths[index] for process in trace.processes for index in process.missed}

    container = parent.container
    made = {version.path for version in repeat.trace.versions}
    made |= {path for p in repeat.trace.processes for c in p.changes for path in (c.path, c.source)}
    folders = {e.path for e in container.entries if e.is_folder} - set(container.complete_folders)
    new = missed(repeat.trace) - missed(parent.trace) - made - set(repeat.results.removed)
    names = [
        short_path(p, container.launch.cwd) for p in sorted(new) if os.path.dirname(p) in folders
    ]
    if not names or not parent.trace.processes:
        return []
    return [
        f"The repeat looked for {some(names)}, which {name} never asked for and so does not hold. "
        "If the experiment needs that, audit it again with --include."
    ]
