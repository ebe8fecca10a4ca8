"""A run from another tool's record, which says who read and wrote which path, and little more."""

import os
import shutil
import sqlite3
import stat
import tempfile
from collections.abc import Hashable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import IO

from scicase.exchange.importer.validate import validated_parts
from scicase.exchange.limits import MOST_FILES, require
from scicase.exchange.manifest import Parts, SharedRun, with_parts
from scicase.exchange.peers.tar_tree import TarTree
from scicase.filestate import KERNEL_FOLDERS, is_within
from scicase.provenance.lookup import follow_links
from scicase.record import (
    EMPTY,
    Container,
    Descriptor,
    Entry,
    Exec,
    Head,
    Launch,
    Process,
    Results,
    Trace,
    Version,
)
from scicase.store.writer import Writer
from scicase.text import short_path, some

_FILE = stat.S_IFREG | 0o644
_DESCRIPTORS = (
    Descriptor(0, "device", os.O_RDONLY, b"/dev/null"),
    Descriptor(1, "pipe", os.O_WRONLY),
    Descriptor(2, "pipe", os.O_WRONLY),
)


def launch_of(
    argv: Sequence[bytes], cwd: bytes, environment: Sequence[bytes], machine: str
) -> Launch:
    return Launch(
        tuple(argv),
        cwd,
        tuple(environment),
        _DESCRIPTORS,
        0o22,
        (),
        (),
        (),
        1000,
        1000,
        b"localhost",
        machine,
    )


class CoarseRun:
    """Events come in the order of time. A process goes by any key of the other tool's."""

    def __init__(self, tree: TarTree, launch: Launch) -> None:
        self._entries = tree.entries
        self._launch = launch._replace(cwd=follow_links(launch.cwd, tree.entries))
        for folder, mode in ((b"/tmp", 0o1777), (self._launch.cwd, 0o755)):
            tree.add_folder(follow_links(folder, tree.entries), mode)
        self._ids: dict[Hashable, int] = {}
        self._processes: list[Process] = []
        self._reads: list[dict[int, None]] = []
        self._versions: list[Version] = []
        self._latest: dict[bytes, int] = {}
        self._environments: dict[tuple[bytes, ...], int] = {}
        self._overwritten: list[bytes] = []
        self._unpacked: list[bytes] = []

    def spawn(self, key: Hashable, parent: Hashable, time_ns: int, exit_code: int = 0) -> None:
        number = len(self._processes) + 1
        above = self._ids.get(parent, 1) if self._processes else None
        argv = self._processes[above - 1].argv if above else self._launch.argv
        self._processes.append(
            Process(
                number, above, number, argv, (), time_ns, time_ns, exit_code, (), (), (), (), (0, 0)
            )
        )
        self._reads.append({})
        self._ids[key] = number

    def add_thread(self, key: Hashable, of: Hashable) -> None:
        self._ids[key] = self._ids.get(of, 1)

    def knows(self, key: Hashable) -> bool:
        return key in self._ids

    def execute(
        self,
        key: Hashable,
        program: bytes,
        argv: Sequence[bytes],
        environment: Sequence[bytes],
        cwd: bytes,
        time_ns: int,
    ) -> None:
        process = self._at(key, time_ns)
        number = self._environments.setdefault(tuple(environment), len(self._environments))
        start = Exec(
            self._real(program),
            tuple(argv),
            number,
            self._real(cwd),
            (),
            program,
            started_ns=time_ns,
        )
        first = process.argv if process.execs else start.argv
        self._processes[process.id - 1] = process._replace(
            argv=first, execs=(*process.execs, start)
        )
        self.touch(key, program, time_ns, writes=False)

    def touch(self, key: Hashable, given: bytes, time_ns: int, writes: bool) -> None:
        process, path = self._at(key, time_ns), self._real(given)
        entry, latest = self._entries.get(path), self._latest.get(path)
        if (entry and not entry.is_file) or any(is_within(path, top) for top in KERNEL_FOLDERS):
            return
        is_own = latest is not None and self._versions[latest].writers == (process.id,)
        if writes and not is_own:
            if latest is not None and not self._versions[latest].writers and entry:
                self._overwritten.append(path)
            self._add(Version(path, 0, _FILE, 0, (process.id,), None))
        elif not is_own:
            if latest is None and entry:
                self._add(
                    Version(
                        path, entry.size, entry.mode, entry.mtime_ns, (), None, entry.digest, True
                    )
                )
            elif latest is None:
                self._unpacked.append(path)
                self._add(Version(path, 0, _FILE, 0, (), None))
            self._reads[process.id - 1][self._latest[path]] = None

    def finish(self, number: int, head: Head, writer: Writer) -> SharedRun:
        """`head` has the warnings about all that the tool does not record."""
        launch = self._launch
        if not self._processes:
            self.execute(None, launch.argv[0], launch.argv, launch.environment, launch.cwd, 0)
        zero = self._processes[0].started_ns
        end = max(process.ended_ns for process in self._processes)
        processes = [
            p._replace(
                reads=tuple(reads),
                started_ns=p.started_ns - zero,
                ended_ns=(p.ended_ns if p.parent else end) - zero,
            )
            for p, reads in zip(self._processes, self._reads, strict=True)
        ]
        entries = tuple(sorted(self._entries.values()))
        written = sorted({Entry(v.path, _FILE, 0, 0, 0) for v in self._versions if v.writers})
        parts = Parts(
            Container(launch, entries, tuple(e.path for e in entries if e.is_folder), ()),
            Trace(
                tuple(processes),
                tuple(self._versions),
                environments=tuple(self._environments),
                is_excerpt=True,
            ),
            Results(tuple(written), (), EMPTY, EMPTY),
        )
        found = {
            (
                "The run changed {}, which may have been packed as it was afterwards."
            ): self._overwritten,
            "The run read {}, which was not packed.": self._unpacked,
        }
        more = (
            words.format(some([short_path(p, launch.cwd) for p in paths]))
            for words, paths in found.items()
            if paths
        )
        head = head._replace(
            argv=launch.argv,
            cwd=launch.cwd,
            status="finished",
            seconds=(end - zero) / 1e9,
            warnings=(*head.warnings, *more),
        )
        head = with_parts(head, validated_parts(head, parts), writer)
        return SharedRun(number, head._replace(logical_bytes=head.container_bytes))

    def _add(self, version: Version) -> None:
        require(len(self._versions) < MOST_FILES, f"it holds more than {MOST_FILES:,} files")
        self._latest[version.path] = len(self._versions)
        self._versions.append(version)

    def _real(self, path: bytes) -> bytes:
        return follow_links(os.path.join(self._launch.cwd, path), self._entries)

    def _at(self, key: Hashable, time_ns: int) -> Process:
        if key not in self._ids or not self._processes:
            self.spawn(key, None, time_ns)
        index = self._ids[key] - 1
        process = self._processes[index]
        self._processes[index] = process._replace(ended_ns=max(time_ns, process.ended_ns))
        return self._processes[index]


@contextmanager
def database(source: IO[bytes], room: str, tables: Sequence[str]) -> Iterator[sqlite3.Connection]:
    """A copy, read-only. Text comes as bytes. A view could run for ever, so only tables will do."""
    with tempfile.NamedTemporaryFile(dir=room) as copy:
        shutil.copyfileobj(source, copy)
        copy.flush()
        with closing(
            sqlite3.connect(f"file:/proc/self/fd/{copy.fileno()}?immutable=1", uri=True)
        ) as found:
            found.text_factory = bytes
            real = {
                name
                for (name,) in found.execute(
                    "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage"
                )
            }
            require(
                real.issuperset(name.encode() for name in tables),
                "a database in it lacks its tables",
            )
            yield found
