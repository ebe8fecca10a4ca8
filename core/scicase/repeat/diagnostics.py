"""Errors and warnings of a repeat: what its container lacks, and changes that may be mistakes."""

import os
import shlex
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from scicase.errors import IncompleteContainerError
from scicase.filestate import name_mark, split_marks
from scicase.provenance.process_tree import ProcessTree
from scicase.provenance.roles import Roles
from scicase.record import (
    PIPELINE,
    STDIN,
    Comparison,
    Container,
    Modification,
    Recorded,
    Stage,
    Trace,
)
from scicase.text import printable, short_path, some

if TYPE_CHECKING:
    from scicase.partial.change_route import LeftOutUse


def digest_only(name: str, paths: list[bytes], cwd: bytes) -> IncompleteContainerError:
    names = some([short_path(path, cwd) for path in paths])
    return IncompleteContainerError(
        f"{name} does not hold {names}, which it needs: only the digest was kept.",
        "Name your copy with --supply FILE, or take it from this machine with --borrow or "
        "--mount. It is checked.",
        tuple(map(os.fsdecode, paths)),
        has_digests=True,
    )


def lacking_file(
    name: str, container: Container, path: bytes, borrowing: bool, stage: Stage | None
) -> IncompleteContainerError:
    """Why a repeat was stopped at that path. With a `stage`, the remedy is for its pipeline."""
    if path == STDIN:
        return IncompleteContainerError(
            f"{name} holds only as much of its piped input as it read, and the changed run "
            "wanted more.",
            "Supply all of it with --give /dev/stdin=FILE.",
            (os.fsdecode(path),),
        )
    shown = short_path(path, container.launch.cwd)
    target = short_path(stage.outer(path), PIPELINE) if stage else shown
    paths = (os.fsdecode(stage.outer(path) if stage else path),)
    entry = next((entry for entry in container.entries if entry.path == path), None)
    give = f"--give {shlex.quote(target)}={'FOLDER' if entry and entry.is_folder else 'FILE'}"
    if path in container.withheld_files:
        return IncompleteContainerError(
            f"{name} does not hold {shown}: it was withheld as a secret.",
            f"Put your own in its place with {give}. To run without it, leave FILE empty.",
            paths,
        )
    if entry is None:
        problem = f"{name} does not hold {shown}: the audit never used it."
    elif entry.is_folder:
        problem = f"{name} does not know what is in {shown}: the audit never listed that folder."
    elif entry.digest:
        error = digest_only(name, [path], container.launch.cwd)
        not_here = "This machine's differs, or is gone. Name a copy with --supply FILE."
        remedy = not_here if borrowing else error.remedy
        return IncompleteContainerError(error.problem, remedy, paths, has_digests=True)
    else:
        problem = f"{name} does not hold {shown}: the audit saw that file but did not read it."
    if borrowing:
        remedy = (
            f"This machine has none, or only what the audit wrote there. Supply it with {give}."
        )
    elif Roles(container).place(path) == "tool-state":
        remedy = "Take it from this machine with --borrow, or audit again with --include for it."
        return IncompleteContainerError(problem, remedy, paths)
    elif Roles(container).is_system(path):
        remedy = f"Take it from this machine with --borrow, or supply it with {give}."
    else:
        remedy = f"Supply it with {give}, or take it from this machine with --borrow."
    if entry is None:
        remedy += " To run without it, leave FILE empty."
    return IncompleteContainerError(problem, remedy, paths)


def still_withheld(container: Container, change: Modification) -> Container:
    names, paths = (
        {v.partition(b"=")[0] for v in change.variables},
        {*change.given, *change.removed},
    )
    return container._replace(
        withheld_variables=tuple(
            name for name in container.withheld_variables if name not in names
        ),
        withheld_files=tuple(path for path in container.withheld_files if path not in paths),
    )


def explain_withheld(name: str, container: Container) -> Iterator[str]:
    if names := [f"${printable(variable)}" for variable in container.withheld_variables]:
        yield (
            f"{name} was shared without {some(names, 5)}. If the experiment needs that, add --env "
            "NAME=VALUE."
        )
    held = {entry.path for entry in container.entries if entry.is_placeholder}
    if files := [
        short_path(path, container.launch.cwd) for path in container.withheld_files if path in held
    ]:
        yield (
            f"{name} was shared without {some(files, 5)}. If the experiment needs that, add "
            "--give PATH=FILE."
        )


def newly_missed(parent: Recorded, repeat: Recorded, removed: Iterable[bytes]) -> list[bytes]:
    """What the repeat looked for in vain, and its parent never asked about."""
    trace, roles = repeat.trace, Roles(repeat.container)
    made = {path for change in trace.changes for path in (change.path, change.source)}
    made |= {trace.paths[index] for process in trace.processes for index in process.looked}
    new = (
        trace.missed_paths()
        - parent.trace.missed_paths()
        - made
        - {*repeat.results.removed, *removed}
    )
    folders = {entry.path for entry in repeat.container.entries if entry.is_folder}
    is_known = bool(parent.trace.processes)
    return sorted(
        p
        for p in new
        if is_known and os.path.dirname(p) in folders and not roles.is_bookkeeping(p, written=False)
    )


def explain_missed(name: str, container: Container, paths: list[bytes], failed: bool) -> list[str]:
    """A warning about those that may have been there at the audit, or that a failure may be due
    to."""
    marks = dict.fromkeys(container.complete_folders, "") | dict(container.unseen)
    roles = Roles(container)

    def is_suspect(path: bytes) -> bool:
        folder, last = os.path.split(path)
        could_exist = folder not in marks or name_mark(last) in split_marks(marks[folder])
        return could_exist or (failed and not roles.is_system(path))

    suspects = sorted(filter(is_suspect, paths), key=roles.is_system)
    if not suspects:
        return []
    names = some([short_path(path, container.launch.cwd) for path in suspects])
    return [
        f"The repeat looked for {names}, which {name} never asked for and so does not hold. "
        "If the experiment needs that, supply it with --give PATH=FILE, or use --borrow."
    ]


def cautions(
    name: str, parent: Recorded, run: Recorded, change: Modification, borrowed: Collection[bytes]
) -> list[str]:
    """Warnings that a changed run may not be what the user meant.

    `borrowed` are the borrowed files that are not as the audit saw them.
    """
    trace, given = run.trace, set(change.given)
    read = (trace.versions[index] for process in trace.processes for index in process.reads)
    read_as_found = {version.path for version in read if not version.writers}
    files = {entry.path for entry in run.container.entries if entry.is_file}
    digests_only = {e.path for e in parent.container.entries if e.digest and e.is_placeholder}
    unread = (given & files) - read_as_found
    made = {entry.path for entry in parent.results.written}
    found_by_parent = {entry.path for entry in parent.container.entries}
    found = {
        "No step read {}, which was given.": unread if len(unread) == 1 else (),
        "No step read {}, which were given.": unread if len(unread) > 1 else (),
        f"{name} makes {{}}, but this run found that in place. If it is left from trying the "
        "script in a checkout, delete it there and commit again.": (given & files & made)
        - found_by_parent,
        f"The given {{}} is not what {name} used: its digest differs.": given & digests_only,
        f"The borrowed {{}} has another size or time than {name} saw.": borrowed,
        f"The mounted {{}} differs from what {name} had.": change.mounted_changes,
        "A job in the background changed {} after a step that reads it had been reused. If that "
        "step relies on being slower, repeat with --no-reuse.": set(_overtaken(trace)),
    }
    cwd = run.container.launch.cwd
    return [
        words.format(some([short_path(path, cwd) for path in sorted(paths)]))
        for words, paths in found.items()
        if paths
    ]


def left_out_steps(
    uses: "Sequence[LeftOutUse]", comparison: Comparison, run: Recorded, stage: Stage | None
) -> list[str]:
    """A warning if a partial repeat has changed files that steps outside it would have met."""
    if not uses:
        return []
    from scicase.partial.change_route import missed_by_left_out

    files = (d for d in comparison.differences if d.path and d.kind != "embedded-time")
    by_path = {stage.outer(d.path) if stage else d.path: d for d in files}
    return missed_by_left_out(uses, by_path, PIPELINE if stage else run.container.launch.cwd)


def _overtaken(trace: Trace) -> Iterator[bytes]:
    """A reused step takes no time, so it may come before what it would have come after."""
    readers = defaultdict(list)
    for process in (process for process in trace.processes if process.reused):
        for index in process.reads:
            readers[trace.versions[index].path].append(process)
    process_tree = ProcessTree(trace)
    for tick, change in enumerate(trace.changes if readers else ()):
        if change.is_report:
            continue
        for step in readers.get(change.path, ()):
            shared = {step.id, *process_tree.ancestors(step.id)}
            line = (
                n
                for n in (change.process, *process_tree.ancestors(change.process))
                if n not in shared
            )
            if tick >= step.ended_tick and any(
                process_tree.process(n).started_ns < step.ended_ns for n in line
            ):
                yield change.path
