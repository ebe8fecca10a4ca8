"""Warnings that a changed run may not be what the user meant."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from scicase.provenance.labels import Recorded
from scicase.provenance.process_tree import Family
from scicase.record import Modification, Trace
from scicase.text import short_path, some


def cautions(
    name: str, parent: Recorded, run: Recorded, change: Modification, borrowed: Collection[bytes]
) -> list[str]:
    """`borrowed`: the borrowed files that are not as the audit saw them."""
    trace, given = run.trace, set(change.given)
    read = (trace.versions[index] for process in trace.processes for index in process.reads)
    files = {entry.path for entry in run.container.entries if entry.is_file}
    digests_only = {e.path for e in parent.container.entries if e.digest and e.is_placeholder}
    found = {
        "No step read {}, which was given.": given
        & files - {v.path for v in read if not v.writers},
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


def _overtaken(trace: Trace) -> Iterator[bytes]:
    """A reused step takes no time, so it may come before what it would have come after."""
    readers = defaultdict(list)
    for process in (process for process in trace.processes if process.reused):
        for index in process.reads:
            readers[trace.versions[index].path].append(process)
    family = Family(trace)
    for tick, change in enumerate(trace.changes if readers else ()):
        for step in () if change.is_report else readers.get(change.path, ()):
            shared = {step.id, *family.ancestors(step.id)}
            line = (
                n for n in (change.process, *family.ancestors(change.process)) if n not in shared
            )
            if tick >= step.ended_tick and any(
                family.process(n).started_ns < step.ended_ns for n in line
            ):
                yield change.path
