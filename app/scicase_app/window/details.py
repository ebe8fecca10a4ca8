"""All that the window shows of one run, read from the store off the interface thread."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from scicase import File, Process, Run
from scicase.wording import short_path, size
from scicase_app import sentences

_OUTPUT_LIMIT = 200_000


class FileRow(NamedTuple):
    name: str
    role: str
    size: str


@dataclass(frozen=True)
class RunDetails:
    run: Run
    findings: tuple[str, ...]
    children: dict[int | None, list[Process]]
    own_files: tuple[FileRow, ...]
    system_files: tuple[FileRow, ...]
    output: str


def load_details(run: Run) -> RunDetails:
    children: dict[int | None, list[Process]] = defaultdict(list)
    for process in run.processes:
        children[process.parent].append(process)
    made = {file: None for process in run.processes for file in process.wrote}
    read = {file: None for process in run.processes for file in process.read}
    outputs, inputs = set(run.outputs), set(run.inputs)
    others = [file for file in read | made if file not in outputs and file not in inputs]
    system = {file for file in others if run.is_system_file(file.path)}

    def rows(role: str, files: list[File]) -> list[FileRow]:
        return sorted(
            FileRow(short_path(file.path, run.cwd), role, size(file.size)) for file in files
        )

    own = rows("Output", [*outputs]) + rows("Input", [*inputs])
    own += rows("Intermediate", [file for file in others if file not in system])
    return RunDetails(
        run=run,
        findings=tuple(sentences.findings(run)),
        children=dict(children),
        own_files=tuple(own),
        system_files=tuple(rows("System", [*system])),
        output=_printed(run),
    )


def _printed(run: Run) -> str:
    if run.exit_code is None:
        return ""
    out, errors = (_tail(run, f"/dev/{name}") for name in ("stdout", "stderr"))
    return f"{out}\n── Standard error ──\n{errors}".lstrip("\n") if errors else out


def _tail(run: Run, path: str) -> str:
    tail, total = b"", 0
    for block in run.stream(path):
        tail, total = (tail + block)[-_OUTPUT_LIMIT:], total + len(block)
    notice = f"[Only the end is shown. For all: scicase cat {run.id} {path}]\n"
    return (notice if total > len(tail) else "") + tail.decode(errors="replace")
