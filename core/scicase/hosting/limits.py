"""Ends a cell that goes beyond its limits."""

import contextlib
import os
import re
import time
from collections.abc import Iterator
from typing import NamedTuple

import psutil

from scicase.text import duration, size

_PAUSE_SECONDS = 0.1
_MOST_TASKS = 2000


class Limits(NamedTuple):
    seconds: int
    memory: int
    disk: int


class Warden:
    def __init__(self, pid: int, limits: Limits) -> None:
        self._cell = psutil.Process(pid)
        self._limits = limits
        self._deadline = time.monotonic() + limits.seconds
        self._of_the_host = {device for device, _ in _memory_disks("self")}
        self.fault = ""

    def watch(self) -> None:
        """Until the cell is gone."""
        with contextlib.suppress(psutil.NoSuchProcess):
            while self._cell.status() != psutil.STATUS_ZOMBIE:
                if fault := self._fault():
                    self.fault = fault
                    self._cell.kill()
                    return
                time.sleep(_PAUSE_SECONDS)

    def _fault(self) -> str:
        limits, processes = self._limits, self._cell.children(recursive=True)
        if time.monotonic() > self._deadline:
            return f"took longer than {duration(limits.seconds)}"
        if _total(processes, "threads") > _MOST_TASKS:
            return f"had more than {_MOST_TASKS:,} processes and threads"
        # The first counts shared pages many times, and the second is slow.
        if all(_total(processes, measure) > limits.memory for measure in ("rss", "pss")):
            return f"needed more than {size(limits.memory)} of memory"
        if self._disk(processes) > limits.disk:
            return f"needed more than {size(limits.disk)} of disk"
        return ""

    def _disk(self, processes: list[psutil.Process]) -> int:
        """The cell's own, and those that the sandbox or the experiment has mounted."""
        used, seen = {}, set()
        for process in processes:
            with contextlib.suppress(OSError):
                if (mounts := os.readlink(f"/proc/{process.pid}/ns/mnt")) in seen:
                    continue
                seen.add(mounts)
                for device, path in _memory_disks(str(process.pid)):
                    with contextlib.suppress(OSError):
                        place = f"/proc/{process.pid}/root".encode() + path
                        if device not in self._of_the_host and os.stat(place).st_dev == device:
                            status = os.statvfs(place)
                            used[device] = (status.f_blocks - status.f_bfree) * status.f_frsize
        return sum(used.values())


def _total(processes: list[psutil.Process], measure: str) -> int:
    total = 0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            if measure == "threads":
                total += process.num_threads()
            else:
                total += process.memory_info().rss if measure == "rss" else _share(process)
    return total


def _share(process: psutil.Process) -> int:
    try:
        return process.memory_full_info().pss
    except psutil.AccessDenied:
        return process.memory_info().rss


def _memory_disks(pid: str) -> Iterator[tuple[int, bytes]]:
    with open(f"/proc/{pid}/mountinfo", "rb") as table:
        for fields in (line.split() for line in table if b" - tmpfs " in line):
            path = re.sub(rb"\\([0-7]{3})", lambda code: bytes([int(code[1], 8)]), fields[4])
            yield os.makedev(*map(int, fields[2].split(b":"))), path
