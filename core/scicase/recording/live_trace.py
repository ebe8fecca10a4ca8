"""A rough trace of a run that is going on, for a graph that grows. It is never stored."""

import contextlib
import os
import time
from collections import defaultdict

from scicase.record import (
    Container,
    Entry,
    Exec,
    Launch,
    Pipe,
    Process,
    Recorded,
    Results,
    Trace,
    Version,
)
from scicase.store import codec
from scicase.trace import protocol
from scicase.trace.path_map import PathMap

_FILE_NAME = "sketch.json"
_SHORTEST_PAUSE, _PAUSE_PER_COST = 0.5, 20  # It may take a twentieth of the caller's time.


class LiveTrace:
    """Builds a trace from events as they come, and saves it in the run's scratch folder."""

    def __init__(self, launch: Launch, scratch: str, path_map: PathMap) -> None:
        self._path_map = path_map
        self._launch = launch
        self._path = os.path.join(scratch, _FILE_NAME)
        self._due = 0.0
        self._is_stale = False
        self._parents: dict[int, int | None] = {}
        self._execs: dict[int, list[Exec]] = defaultdict(list)
        self._reads: dict[int, list[int]] = defaultdict(list)
        self._ended: dict[int, Process] = {}
        self._versions: list[Version] = []
        self._drafts: dict[bytes, int] = {}
        self._prefixes: list[Entry] = []  # All that telling software apart needs of the container.

    def add(self, event: protocol.Message) -> None:
        """Take in an event, and save the trace if it has changed and enough time has passed."""
        self._is_stale |= self._take(event)
        if self._is_stale and (start := time.monotonic()) > self._due and self._execs:
            with contextlib.suppress(OSError):  # A full disk is reported by those who need it.
                with open(self._path + ".new", "wb") as file:
                    file.write(codec.encode(self._recorded()))
                os.replace(self._path + ".new", self._path)
            self._is_stale = False
            self._due = start + max(_SHORTEST_PAUSE, _PAUSE_PER_COST * (time.monotonic() - start))

    def _take(self, event: protocol.Message) -> bool:
        match event:
            case protocol.Spawned(process, parent):
                self._parents[process] = parent
            case protocol.LiveEvent(process, Exec() as start):
                self._execs[process].append(start._replace(environment=0))
            case protocol.LiveEvent(process, int(version)):
                self._reads[process].append(version)
            case protocol.LiveEvent(process, bytes(path)):
                self._drafts[path] = process
            case protocol.Sealed(_, version):
                self._versions.append(version)
                self._drafts.pop(version.path, None)
            case protocol.Ended(process):
                self._ended[process.id] = process
                self._reads[process.id] = list(process.reads)
            case protocol.InitialEntry(entry) if entry.path.endswith(
                (b"/os.py", b"/site-packages")
            ):
                self._prefixes.append(entry)
            case _:
                return False
        return True

    def _recorded(self) -> Recorded:
        processes: list[Process] = []
        ends: dict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for number, parent in self._parents.items():
            execs, ended = tuple(self._execs.get(number, ())), self._ended.get(number)
            process = Process(
                id=number,
                parent=parent,
                pid=0,
                argv=processes[parent - 1].argv if parent else (),
                execs=execs,
                started_ns=ended.started_ns if ended else 0,
                ended_ns=ended.ended_ns if ended else 0,
                exit_code=ended.exit_code if ended else 0,
                reads=tuple(self._reads[number]),
                looked=(),
                missed=(),
                listed=(),
                printed=ended.printed if ended else (0, 0),
            )
            if execs:
                process = process._replace(argv=execs[0].argv)
                for descriptor in execs[0].descriptors[:2]:
                    if descriptor.pipe is not None:
                        writers, readers = ends[descriptor.pipe]
                        holders = readers if descriptor.number == 0 else writers
                        holders.append(number)
            processes.append(process)
        drafts = (
            Version(p, size=0, mode=0, mtime_ns=0, writers=(n,), base=None)
            for p, n in self._drafts.items()
            if n not in self._ended or os.path.lexists(self._path_map.real(p))
        )
        versions = (*self._versions, *drafts)
        pipes = tuple(Pipe(tuple(writers), tuple(readers)) for writers, readers in ends.values())
        written = tuple(Entry(v.path, 0, 0, 0, 0) for v in versions if v.writers)
        return Recorded(
            Container(self._launch, tuple(self._prefixes), (), ()),
            Trace(tuple(processes), versions, pipes, (), ((),)),
            Results(written, (), "", ""),
            0,
        )


def read_live_trace(scratch: str) -> Recorded | None:
    """Return the latest trace that a running run has saved, or None if there is none yet."""
    try:
        with open(os.path.join(scratch, _FILE_NAME), "rb") as file:
            return codec.decode(Recorded, file.read())
    except FileNotFoundError:
        return None
