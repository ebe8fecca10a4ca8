"""The caller's end of the SCICASE_DEBUG log: writes the tracer's lines, and words its events."""

import os
import stat
from collections.abc import Iterable, Iterator

from scicase import debug
from scicase.record import Entry
from scicase.text import counted, printable
from scicase.trace import protocol

_KINDS = {stat.S_IFDIR: "a folder", stat.S_IFIFO: "a FIFO", stat.S_IFSOCK: "a socket"}


def logged(job: protocol.Job, events: Iterable[protocol.Message]) -> Iterator[protocol.Message]:
    """Log a job and its events, and yield all but the DebugLines."""
    kind = f"repeat on the {job.sandbox.backend} back end" if job.sandbox else "audit"
    untraced = "" if job.traced else ", untraced, so no call is logged"
    debug.log(f"{kind}, in {printable(job.launch.cwd)}{untraced}")
    for event in events:
        if isinstance(event, protocol.DebugLine):
            debug.log(event.text)
            continue
        if text := _describe(event):
            debug.log(text)
        yield event


def _describe(event: protocol.Message) -> str | None:
    match event:
        case protocol.InitialEntry(entry):
            return f"found {printable(entry.path)}: {_kind(entry)}"
        case protocol.Sealed(number, version):
            writers = ", ".join(f"p{writer}" for writer in version.writers)
            source = f"written by {writers}" if writers else "from before the run"
            size = counted(version.size, "byte")
            return f"version {number} is {printable(version.path)}: {size}, {source}"
        case protocol.FinalEntry(entry, version):
            which = "" if version is None else f", version {version}"
            return f"left {printable(entry.path)}: {_kind(entry)}{which}"
        case protocol.RunWarning(kind, subject):
            return f"warning ({kind}): {printable(subject)}"
        case protocol.MissingFile(path):
            return f"the container lacks {printable(path)}, so the run is stopped"
        case protocol.ReuseFailed(program, code):
            return f"reusing {printable(program)} failed half-way: {os.strerror(code)}"
        case protocol.Failed(phase, code):
            return f"the command did not start ({phase}): {os.strerror(code)}"
        case protocol.Finished(exit_code):
            return f"the run ended with status {exit_code}"
    return None


def _kind(entry: Entry) -> str:
    if entry.is_file:
        return f"a file of {counted(entry.size, 'byte')}"
    if entry.target:
        return f"a link to {printable(entry.target)}"
    return _KINDS.get(stat.S_IFMT(entry.mode), "a device")
