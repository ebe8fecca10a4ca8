"""What the command line and the window say about a run, so that both say the same."""

from __future__ import annotations

import os
from collections import Counter
from typing import TYPE_CHECKING

from scicase.frontend.text import command_line, counted, duration, printable, short_path, size, some

if TYPE_CHECKING:
    from collections.abc import Sequence

    from scicase import (
        Difference,
        DiskUsage,
        File,
        LogEntry,
        PackedFile,
        Plan,
        PlannedProcess,
        Progress,
        Run,
        StoreReport,
    )

_MAX_DIFFERENCES = 10
KINDS = {
    "data": "Data",
    "code": "Code",
    "intermediate": "Intermediate",
    "result": "Results",
    "software": "Software",
    "bookkeeping": "Bookkeeping",
}


def packed_for_tools(files: Sequence[PackedFile]) -> list[str]:
    """A sentence for each tool for whose sake files were packed."""
    lines = []
    for tool in sorted({file.packed_for for file in files if file.packed_for and file.stored}):
        sizes = [file.size for file in files if file.packed_for == tool and file.stored]
        amount = f"{counted(len(sizes), 'file')}, {size(sum(sizes))}"
        lines.append(
            f"Packed only for {printable(tool)}: {amount}. "
            "The run did not read them, but that tool checks whether they have changed."
        )
    return lines


def left_in_folder(run: Run, folder: str) -> list[str]:
    """A warning if the folder for its outputs has a result that only its parent made."""
    paths = (d.path for d in run.differences if d.kind == "missing" and d.path)
    missing = (os.path.relpath(path, run.cwd) for path in paths)
    left = [
        printable(name)
        for name in missing
        if not name.startswith("../") and os.path.isfile(os.path.join(folder, name))
    ]
    if not left:
        return []
    return [f"Warning: {printable(folder)} still holds {some(left)}, which {run.id} did not make."]


def state(run: Run) -> str:
    """In a word or two."""
    if run.status != "finished":
        return run.status
    if run.derived:
        return "not run"
    if run.verdict == "unknown":
        return f"failed ({run.exit_code})" if run.exit_code else "other results"
    return run.verdict or ("finished" if run.exit_code == 0 else f"failed ({run.exit_code})")


def is_repeat(run: Run) -> bool:
    """A later audit has a parent too, but is not made from it."""
    return run.parent is not None and (run.derived or run.kind != "audit")


def origin(run: Run) -> str:
    if not is_repeat(run):
        return run.kind
    if run.derived:
        return f"copy of {run.parent}"
    kind = "repeat" if run.kind == "exact" else f"{run.kind} repeat"
    return f"{kind} of {run.parent}"


def subject(run: Run) -> str:
    """What sets it apart, in a few words."""
    if is_repeat(run):
        return run.summary or origin(run)
    return (run.summary if run.parent is None else "") or command_line(run.command, 200)


def ids_of(entry: LogEntry) -> str:
    ids = [run.id for run in entry.runs]
    return f"{ids[0]}…{ids[-1]}" if len(ids) > 2 else ", ".join(ids)


def authors_of(entry: LogEntry) -> str:
    return some(list(dict.fromkeys(run.author for run in entry.runs if run.author)), 2)


def tags(run: Run) -> str:
    return printable(run.annotations.get("tags", "")[:60])


def headline(run: Run) -> str:
    if run.status == "running":
        return f"{run.id} is running."
    if run.status == "interrupted":
        return f"{run.id} was interrupted."
    if run.derived:
        return f"{run.id} is a copy of {run.parent}, {run.summary}."
    if run.verdict == "reproducible":
        return _same_after_a_change(run)
    if run.verdict == "unknown":
        ending = (
            f"failed with exit status {run.exit_code}" if run.exit_code else "gave other results"
        )
        if run.change_reached == "nothing":
            return (
                f"{run.id} {ending}, though the change reached no step that ran (verdict: unknown)."
            )
        return f"{run.id} {ending} after the change to {run.parent} (verdict: unknown)."
    if run.verdict == "repeatable":
        failing = f", and failed as {run.parent} did" if run.exit_code else ""
        who = (
            "its steps gave the same results as in"
            if run.kind == "partial"
            else "it gave the same results as"
        )
        return f"{run.id} is repeatable: {who} {run.parent}{failing}."
    if run.verdict == "non-repeatable":
        if all(difference.kind == "embedded-time" for difference in run.differences):
            return f"{run.id} is non-repeatable, but only by times embedded in its files."
        return f"{run.id} is non-repeatable: its results differ from those of {run.parent}."
    if run.kind == "imported":
        return f"{run.id} was recorded by another tool."
    ending = f"failed with exit status {run.exit_code}" if run.exit_code else "finished"
    return f"{run.id} {ending} after {duration(run.seconds or 0)}."


def _same_after_a_change(run: Run) -> str:
    same = f"gave the same results as {run.parent}"
    if run.change_reached == "nothing":
        return f"{run.id} {same}, but the change reached no step that ran."
    if run.change_reached == "shell":
        return (
            f"{run.id} is reproducible, but the change reached only the shell: the rest was reused."
        )
    if run.kind == "partial":
        return f"{run.id} is reproducible as far as it ran: its steps {same}."
    return f"{run.id} is reproducible: despite the change, it {same}."


def findings(run: Run) -> list[str]:
    """The detail behind a repeat's verdict."""
    if run.verdict is None:
        return []
    differences = run.differences
    lines = [_difference(run, difference) for difference in differences[:_MAX_DIFFERENCES]]
    if more := differences[_MAX_DIFFERENCES:]:
        lines.append(f"And {counted(len(more), 'more difference')}.")
    if step := run.first_difference:
        command = command_line(step.argv, 100)
        lines.append(f"First step that differed: {command} (process {step.process}) {step.reason}.")
    if run.verdict in ("repeatable", "non-repeatable"):
        lines.append(
            {
                True: "The provenance graphs are isomorphic: the same steps used the same files.",
                False: "The provenance graphs are not isomorphic: the steps or their files differ.",
                None: "The provenance graphs were not compared.",
            }[run.isomorphic]
        )
    if (change := run.change) and (joined := change.pulled_in):
        rest = f"; and {len(joined) - 2:,} more" if len(joined) > 2 else ""
        lines.append(f"Pulled in: {'; '.join(joined[:2])}{rest}.")
    if change and change.upgraded:
        lines.append(f"It ran with {some(change.upgraded, 5)}.")
    if change and change.borrowed:
        names = some([short_path(path, run.cwd) for path in change.borrowed], 2)
        lines.append(f"Borrowed from {run.host or 'this machine'}: {names}.")
    if run.host:
        lines.append(f"It ran on {run.host}.")
    if run.backend == "redirect":
        lines.append("It ran on the redirect back end, which is no sandbox.")
    if run.left_out:
        names = some([short_path(path, run.cwd) for path in run.left_out], 2)
        lines.append(f"Left out of the verdict, as bookkeeping or set aside: {names}.")
    return lines


def credits(run: Run) -> list[str]:
    return [f"Its stages are by {some(run.credits, 20)}."] if run.credits else []


def reuse(run: Run) -> str:
    reused = [command_line(process.argv, 30) for process in run.processes if process.reused]
    names = f": {some(reused)}" if 0 < len(reused) <= 3 else ""
    return f"Reused {counted(len(reused), 'step')}{names}." if reused else "No step was reused."


def outermost(plan: Plan) -> list[PlannedProcess]:
    """The steps worth naming: not those inside one that shares their fate."""
    fates = {process.id: process.expected for process in plan.processes}
    mixed = set()
    for process in reversed(plan.processes):
        if process.id in mixed or (process.parent and fates[process.parent] != process.expected):
            mixed.add(process.parent)
    return [p for p in plan.processes if p.parent is None or p.parent in mixed]


def outlook(plan: Plan) -> str:
    """What a dry run expects: how many steps will run, and what the container holds."""
    is_whole = bool(plan.processes) and plan.processes[0].id == 1
    steps = [step for step in outermost(plan) if is_whole or step.parent is None]
    counts: Counter[str] = Counter(step.expected for step in steps)
    words = {"runs": "will run", "may-run": "may run", "reused": "should be reused"}
    parts = [f"{counted(counts[fate], 'step')} {words[fate]}" for fate in words if counts[fate]]
    if is_whole and {process.expected for process in plan.processes} == {"runs"}:
        parts = ["Every step will run"]
    held = f"{counted(plan.container.files, 'file')} ({size(plan.container.bytes)})"
    return f"{', '.join(parts)}. The container has {held}."


def _difference(run: Run, difference: Difference) -> str:
    name = short_path(difference.path or "", run.cwd)
    return {
        "exit-code": f"The exit status differs: it is now {run.exit_code}.",
        "stdout": "Standard output differs.",
        "changed": f"{name} differs.",
        "embedded-time": f"{name} differs only in an embedded time.",
        "missing": f"{name} is missing.",
        "extra": f"{name} is new.",
        "unread": f"{name} could not be read, so it could not be compared.",
    }[difference.kind]


def file_size(file: File) -> str:
    """A file's size, or ? where another tool recorded no more than its name."""
    return size(file.size) if file.size or file.digest else "?"


def contents(run: Run) -> str:
    if not run.container.files:
        return "no files packed"
    return f"{counted(run.container.files, 'file')} packed ({size(run.container.bytes)})"


def activity(progress: Progress) -> str:
    amounts = size(progress.bytes_done)
    if progress.bytes_total:
        amounts += f" of {size(progress.bytes_total)}"
    counts = f"{counted(progress.processes, 'process')}, {counted(progress.files, 'file')}"
    return {
        "preparing": f"Unpacking the container: {amounts}",
        "running": f"Running: {counts}, {size(progress.bytes_total)}",
        "waiting": "The command has ended. Waiting for processes that it left running",
        "storing": f"Storing files: {amounts}",
        "queued": "Waiting in the hub's queue",
        "comparing": "Comparing the results",
        "writing": f"Writing: {amounts}",
        "reading": f"Reading: {amounts}",
        "verifying": f"Verifying: {amounts}",
        "sending": f"Sending: {amounts}",
        "receiving": f"Receiving: {amounts}",
        "sweeping": f"Sweeping: {progress.points_done:,} of {counted(progress.points, 'point')} "
        f"done, {progress.processes:,} under way",
        "checking": f"Checking the store: {amounts}",
        "collecting": f"Rewriting packs: {amounts}"
        if progress.bytes_total
        else "Finding what is needed",
    }[progress.phase]


def store_report(report: StoreReport) -> list[str]:
    """A headline, then the details."""
    if report.ok:
        return [f"The store is sound: all of its {size(report.bytes_read)} were read and verified."]
    lines = [
        "The store is damaged." if report.faults else "The store is in order, but has lost files.",
        *report.faults,
    ]
    for loss in report.losses:
        whose = f"{loss.run or 'A document'} of sciunit '{loss.unit}'"
        what = some([printable(path) for path in loss.paths], 5) or "its own record"
        lines.append(f"{whose} is hit: {what}.")
    return [*lines, report.remedy or ""]


def saving(usage: DiskUsage) -> str:
    if usage.logical <= usage.stored:
        return f"The store takes {size(usage.stored)}."
    return (
        f"{size(usage.logical)} of runs take {size(usage.stored)}: "
        f"{1 - usage.stored / usage.logical:.0%} less."
    )
