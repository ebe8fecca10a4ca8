"""What the tabs show of one run. Reading that is work for the graph process. No Qt here.

Rows are plain tuples, which the window unpacks ten times faster than named ones.
"""

import os
from typing import NamedTuple

from scicase import Dependency, IncompleteContainerError, Preview, Process, Run
from scicase.frontend.files import save_file
from scicase.frontend.previews import preview
from scicase.frontend.text import command_line, duration, short_path
from scicase_app.parsing.notes import Topic
from scicase_app.text import provenance_text, run_text
from scicase_app.text.run_text import file_size
from scicase_app.window.backend.input_bytes import editable

_OUTPUT_LIMIT, _OUTPUT_LINES = 100_000, 1400

ResultRow = tuple[str, str, str, str]  # Its path; its name, its state and its size.
# Its path, name, kind and size; whether it is stored; the tool for whose sake alone it is.
ContentRow = tuple[str, str, str, int, bool, str]
ProcessRow = tuple[int, int | None, tuple[str, ...]]  # Its id, its parent's, and its cells.

_STATES = {"extra": "new", "embedded-time": "other time", "unread": "unreadable"}


class Command(NamedTuple):
    argv: tuple[str, ...]
    environment: dict[str, str]


class RunDetails:
    """Each method answers the question of its name."""

    def __init__(self, run: Run) -> None:
        self._run = run

    def results(self) -> list[ResultRow]:
        """What has changed comes first, then what no step went on to read."""
        run = self._run
        states = {d.path: _STATES.get(d.kind, d.kind) for d in run.differences}
        usual = "same" if run.verdict else ""
        final = {file.path for file in run.contents if file.kind == "result"}
        outputs = sorted(run.outputs, key=lambda f: (f.path not in states, f.path not in final))
        return [
            (f.path, short_path(f.path, run.cwd), states.get(f.path, usual), file_size(f))
            for f in outputs
        ]

    def contents(self) -> list[ContentRow]:
        run = self._run
        return [
            (f.path, short_path(f.path, run.cwd), f.kind, f.size, f.stored, f.packed_for)
            for f in run.contents
        ]

    def processes(self) -> list[ProcessRow]:
        return list(map(_process_row, self._run.processes))

    def software(self, exclude: list[str]) -> "tuple[tuple[Dependency, ...], dict[str, str]]":
        packages = self._run.dependencies(exclude=exclude).packages
        return packages, provenance_text.machine_facts(self._run.machine)

    def save_software(self, exclude: list[str], path: str) -> str:
        self._run.dependencies(exclude=exclude).save(path)
        return path

    def credits(self) -> tuple[str, ...]:
        """A headline and its details, if it has stages."""
        if not (found := self._run.composition):
            return ()
        conflicts = map(provenance_text.conflict_words, found.conflicts[:8])
        headline = " ".join([*run_text.credits(self._run), provenance_text.outline(found)])
        return (
            headline,
            *(provenance_text.stage_words(stage) + "." for stage in found.stages[:8]),
            *conflicts,
        )

    def output(self) -> str:
        try:
            out, errors = (self._tail(f"/dev/{name}") for name in ("stdout", "stderr"))
        except IncompleteContainerError:
            return "[What it printed was not stored.]"
        typed = "".join(f"$ {command}\n" for command in self._run.shell_commands or ())
        parts = {"Commands": typed, "Standard output": out, "Standard error": errors}
        if not typed and not errors:
            return out
        return "\n".join(f"── {title} ──\n{text}" for title, text in parts.items() if text)

    def command(self) -> Command:
        first = next((p for p in self._run.processes if p.environment), None)
        return Command(self._run.command, dict(first.environment) if first else {})

    def preview(self, path: str) -> Preview:
        length = next((file.size for file in self._run.outputs if file.path == path), 0)
        try:
            return preview(os.fsencode(path), length, self._run.stream(path))
        except IncompleteContainerError:
            return Preview("none", "Only its digest was kept.")

    def original(self, path: str) -> bytes:
        return editable(self._run.stream(path, before=True))

    def save_output(self, path: str, target: str) -> str:
        save_file(target, self._run.stream(path))
        return target

    def annotate(self, topic: Topic, notes: dict[str, str]) -> None:
        self._run.annotate(topic, **notes)

    def _tail(self, path: str) -> str:
        tail, total = b"", 0
        for block in self._run.stream(path):
            tail, total = (tail + block)[-_OUTPUT_LIMIT:], total + len(block)
        lines = tail.decode(errors="replace").split("\n")
        notice = f"[Only the end is shown. For all: scicase cat {self._run.id} {path}]\n"
        text = "\n".join(lines[-_OUTPUT_LINES:])
        is_cut = total > len(tail) or len(lines) > _OUTPUT_LINES
        return notice + text if is_cut else text


def _process_row(process: Process) -> ProcessRow:
    counts = (f"{len(files):,}" for files in (process.read, process.wrote))
    time = "reused" if process.reused else duration(process.seconds)
    cells = command_line(process.argv, 300), str(process.id), time, *counts, str(process.exit_code)
    return process.id, process.parent, cells
