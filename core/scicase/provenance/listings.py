"""Tells a folder that was listed for its data from one that Python searched for modules."""

import os

from scicase.record import Process, Trace

_FEW = 2


def data_listings(trace: Trace, process: Process) -> set[bytes]:
    listed = {trace.paths[index] for index in process.listed}
    start = trace.start_of(process)
    if not listed or start is None:
        return listed
    read = {trace.versions[index].path for index in process.reads}
    if not any(b"python" in os.path.basename(path) for path in read):
        return listed
    searched = {start.cwd, *(os.path.dirname(path) for path in read if path.endswith(b".py"))}
    arguments = b"\0".join(start.argv)

    def is_globbed(folder: bytes) -> bool:
        """It read several files there that it was not told of."""
        names = (os.path.basename(path) for path in read if os.path.dirname(path) == folder)
        return sum(not name.endswith(b".py") and name not in arguments for name in names) > _FEW

    return {folder for folder in listed if folder not in searched or is_globbed(folder)}
