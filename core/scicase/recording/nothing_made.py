"""Notices a run that made nothing because its results were there already.

Such a record lacks the code and data behind those results, and yet repeats perfectly. A command
whose result is what it prints makes no file either, so a sign of skipped work is needed too: a
build tool, or a script, that checked files of the user's which nothing then read.
"""

import os
import re
import stat
from collections.abc import Iterator

from scicase.bytecode import source_of
from scicase.provenance.roles import CODE_ENDINGS, Roles
from scicase.record import EMPTY, Process, Recorded
from scicase.text import short_path, some

NO_RESULT = "The run made no result"

# For each tool, the option that makes it do all of its work again.
_BY_TIME = {
    b"make": "make -B",
    b"gmake": "gmake -B",
    b"ninja": "ninja -t clean",
}
_BY_CONTENT = {  # These read the files that they check, so what is unread tells nothing.
    b"snakemake": "snakemake --forceall",
    b"dvc": "dvc repro --force",
    b"scons": "scons -c",
    b"latexmk": "latexmk -g",
    b"doit": "doit -a",
}
_ONLY_PRINTS = re.compile(
    rb"-[npqt]+|-h|-v|-l|--(dry(-?run)?|just-print|question|help|version|list.*|lint|summary"
    rb"|detailed-summary|dag|rulegraph|filegraph)"
)
_INTERPRETER = re.compile(rb"(ba|da|z|k)?sh|(python|perl|ruby|octave)[\d.]*|R|Rscript|julia|node")
_LOG_ENDINGS = (b".log", b"/.ninja_log", b"/.ninja_deps", b"/.sconsign.dblite", b"/dvc.lock")


def has_no_results(run: Recorded) -> bool:
    """Whether it succeeded, and changed no file other than logs, caches and bookkeeping."""
    if run.exit_code:
        return False
    roles = Roles(run.container)
    outputs = {descriptor.path for descriptor in run.container.launch.descriptors}
    written = (entry.path for entry in run.results.written if not entry.is_folder)
    return all(
        path in outputs or path.endswith(_LOG_ENDINGS) or roles.is_bookkeeping(path, written=True)
        for path in (*written, *run.results.removed)
    )


def skipped_work(run: Recorded) -> list[str]:
    """The warning for a run that found its work done, or none."""
    if not has_no_results(run):
        return []
    reason = next(_Signs(run).reasons(), None)
    if reason is None:
        return []
    cause, remedy = reason
    return [
        f"{NO_RESULT}: {cause}. The record lacks the steps and data behind results "
        f"that were there already, and a repeat does not verify them. {remedy}, and audit again."
    ]


class _Signs:
    def __init__(self, run: Recorded) -> None:
        self._run = run
        self._roles = roles = Roles(run.container)
        trace = run.trace
        read = {source_of(trace.versions[n].path) for p in trace.processes for n in p.reads}
        self._own = {
            entry.path: entry
            for entry in run.container.entries
            if entry.is_file and not roles.is_system(entry.path)
        }
        self._unread = self._own.keys() - read

    def reasons(self) -> Iterator[tuple[str, str]]:
        """What shows that work was skipped, and what to do about it."""
        processes = [process for process in self._run.trace.processes if not process.exit_code]
        for process in processes:
            if tool := self._idle_tool(process):
                force = (_BY_TIME | _BY_CONTENT)[tool]
                yield f"{tool.decode()} found its targets up to date", f"Remove them or use {force}"
        for process in processes:
            if checked := self._checked_by_script(process):
                names = some([short_path(p, self._run.container.launch.cwd) for p in checked])
                yield (
                    f"it only checked that {names} exists, as if to skip what is done",
                    "If so, move the old results aside",
                )

    def _idle_tool(self, process: Process) -> bytes | None:
        argv = process.execs[-1].argv if process.execs else ()
        if any(map(_ONLY_PRINTS.fullmatch, argv[1:])):
            return None
        names = [os.path.basename(word) for word in argv[:3]]
        if names and not _INTERPRETER.fullmatch(names[0]):
            names = names[:1]
        for name in names:
            if name in _BY_TIME and self._checked(process):
                return name
            is_building = name != b"dvc" or b"repro" in argv
            if name in _BY_CONTENT and is_building and not self._has_busy_child(process):
                return name
        return None

    def _has_busy_child(self, tool: Process) -> bool:
        """Whether a step of the tool read the user's data, so that its result may be printed."""
        trace, family = self._run.trace, {tool.id}
        for process in trace.processes:
            if process.parent in family:
                family.add(process.id)
                is_step = process.execs and os.path.basename(process.argv[0]) != b"git"
                if is_step and any(self._is_data(trace.versions[n].path) for n in process.reads):
                    return True
        return False

    def _checked(self, process: Process) -> list[bytes]:
        return sorted(self._unread.intersection(self._run.trace.paths[n] for n in process.looked))

    def _checked_by_script(self, process: Process) -> list[bytes]:
        trace = self._run.trace
        start = process.execs[-1] if process.execs else trace.start_of(process)
        if start is None:
            return []
        read = [trace.versions[index].path for index in process.reads]
        programs = (os.path.basename(path) for path in (start.program, *start.argv[:1], *read))
        if not any(map(_INTERPRETER.fullmatch, programs)):
            return []
        # A one-liner that prints, and could write nothing, is there for what it prints.
        has_script = any(path in self._own and not self._is_data(path) for path in read)
        could_write = has_script or any(b">" in word or b"||" in word for word in start.argv)
        if self._run.results.stdout != EMPTY and not could_write:
            return []
        checked = [path for path in self._checked(process) if self._is_data(path)]
        return [] if self._is_inventory(process, checked) else checked

    def _is_inventory(self, process: Process, checked: list[bytes]) -> bool:
        """Whether it looked at all the data in folders that it listed, as for their sizes."""
        listed = {self._run.trace.paths[index] for index in process.listed}
        data = [p for p in self._unread if os.path.dirname(p) in listed and self._is_data(p)]
        return len(data) > 1 and set(data) == set(checked)

    def _is_data(self, path: bytes) -> bool:
        entry = self._own.get(path)
        if entry is None or entry.mode & stat.S_IXUSR:
            return False
        return not (path.endswith(CODE_ENDINGS) or os.path.basename(path).startswith(b"."))
