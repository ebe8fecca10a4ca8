"""The tables and the output of one run. Reading them is work for the graph process. No Qt here."""

from typing import NamedTuple

from scicase import File, Process, Run
from scicase.wording import command_line, duration, short_path, size

_OUTPUT_LIMIT = 200_000

# Plain tuples, since the window unpacks them ten times faster than named ones.
FileRow = tuple[str, str, str]
ProcessRow = tuple[int, int | None, tuple[str, ...]]  # Its id, its parent's, and its cells.


class RunDetails(NamedTuple):
    processes: tuple[ProcessRow, ...] = ()
    own_files: tuple[FileRow, ...] = ()
    system_files: tuple[FileRow, ...] = ()
    output: str = ""


def load_details(run: Run) -> RunDetails:
    made = {file: None for process in run.processes for file in process.wrote}
    read = {file: None for process in run.processes for file in process.read}
    outputs, inputs = set(run.outputs), set(run.inputs)
    others = [file for file in read | made if file not in outputs and file not in inputs]
    system = {file for file in others if run.is_system_file(file.path)}

    def rows(role: str, files: list[File]) -> list[FileRow]:
        return sorted((short_path(file.path, run.cwd), role, size(file.size)) for file in files)

    own = rows("Output", [*outputs]) + rows("Input", [*inputs])
    own += rows("Intermediate", [file for file in others if file not in system])
    processes = tuple(map(_process_row, run.processes))
    return RunDetails(processes, tuple(own), tuple(rows("System", [*system])), _printed(run))


def _process_row(process: Process) -> ProcessRow:
    counts = (f"{len(files):,}" for files in (process.read, process.wrote))
    time = "reused" if process.reused else duration(process.seconds)
    cells = command_line(process.argv, 300), str(process.id), time, *counts, str(process.exit_code)
    return process.id, process.parent, cells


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
