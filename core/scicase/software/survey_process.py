"""The process that surveys the files of an audit. `Surveyor` starts it."""

import os
import pickle
import select
import sys

from scicase.software.system import system_for

_PAUSE_SECONDS = 0.05


def main(cwd: bytes, listing: int) -> None:
    """`listing` grows by a flag, a path and a null byte for each file. The end of input ends it."""
    system = system_for(cwd)  # Before all else, since the experiment may change its folder.
    from scicase.software.findings import Findings

    unstored: set[bytes] = set()
    findings, position, has_ended = Findings(lambda path: path not in unstored), 0, False
    while not has_ended:
        has_ended = bool(select.select([0], [], [], _PAUSE_SECONDS)[0])
        *lines, _ = os.pread(listing, os.fstat(listing).st_size - position, position).split(b"\0")
        position += sum(len(line) + 1 for line in lines)
        unstored.update(line[1:] for line in lines if not line[0] & 1)
        findings.add([line[1:] for line in lines])
    pickle.dump(findings.survey()._replace(system=system), sys.stdout.buffer)
    sys.stdout.flush()
    os._exit(0)  # The audit is waiting.
