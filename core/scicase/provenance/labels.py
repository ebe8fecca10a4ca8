"""Labels for comparing two runs, in which pids and temporary names do not count."""

import os
import re
from collections import defaultdict
from collections.abc import Hashable
from itertools import count
from typing import NamedTuple

from scicase.record import Launch, Process, Recorded

_ANY = b"*"
_WORD = re.compile(rb"[^/=,:;\s'\"<>|@]+")
_NUMBER = re.compile(rb"\d+")


class Labels(NamedTuple):
    processes: list[Hashable]
    versions: list[bytes]


def temporary_folders(launch: Launch) -> set[bytes]:
    """Where programs make up names. Never the run's own folder, where names are results."""
    named = launch.variable(b"TMPDIR")
    return {b"/tmp", b"/var/tmp", os.path.normpath(named or b"/tmp")} - {launch.cwd}


def label_runs(a: Recorded, b: Recorded) -> tuple[Labels, Labels]:
    return _Labeller(a, b).labels(), _Labeller(b, a).labels()


class _Labeller:
    def __init__(self, run: Recorded, other: Recorded) -> None:
        self._trace = trace = run.trace
        made = {version.path for version in trace.versions if version.writers}
        changes = [c for c in trace.changes if not c.is_report and c.operation != "write"]
        made |= {change.path for change in changes}
        made |= {change.source for change in changes if change.operation == "rename"}
        made -= {entry.path for entry in run.container.entries}
        left = {entry.path for entry in run.results.written}
        only_here = left - {entry.path for entry in other.results.written}
        scratch = temporary_folders(run.container.launch)
        # A name is temporary if the run made it and took it away, or made it up in /tmp.
        self._temporary = (made - left) | {p for p in only_here if os.path.dirname(p) in scratch}
        self._words = {os.path.basename(path) for path in self._temporary}
        self._pids = {b"%d" % process.pid for process in trace.processes}
        self._other_commands = {start.argv for p in other.trace.processes for start in p.execs}
        self._other_words: dict[tuple[bytes, ...], set[tuple[int, bytes]]] = defaultdict(set)
        own = {start.argv for process in trace.processes for start in process.execs}
        programs_in_doubt = {argv[:1] for argv in own - self._other_commands}
        for argv in self._other_commands:
            if argv[:1] in programs_in_doubt:
                self._other_words[argv[:1]].update(enumerate(_WORD.findall(b" ".join(argv))))
        self._paths: dict[bytes, bytes] = {b"/": b"", b"": b""}

    def labels(self) -> Labels:
        versions = [self._path(version.path) for version in self._trace.versions]
        return Labels([self._process(process) for process in self._trace.processes], versions)

    def _path(self, path: bytes) -> bytes:
        if path not in self._paths:
            folder, _, name = path.rpartition(b"/")
            self._paths[path] = (
                self._path(folder) + b"/" + (_ANY if path in self._temporary else name)
            )
        return self._paths[path]

    def _process(self, process: Process) -> Hashable:
        return tuple((self._path(start.program), self._argv(start.argv)) for start in process.execs)

    def _argv(self, argv: tuple[bytes, ...]) -> tuple[bytes, ...]:
        """Masked only where the other run differs: the 5 of `head -n 5` may be a pid by chance."""
        if argv in self._other_commands:
            return argv
        known, places = self._other_words.get(argv[:1], set()), count()
        return tuple(
            _WORD.sub(lambda word: self._mask(word[0], (next(places), word[0]) in known), text)
            for text in argv
        )

    def _mask(self, word: bytes, is_shared: bool) -> bytes:
        if word in self._words:
            return _ANY
        if is_shared:
            return word
        return _NUMBER.sub(lambda number: _ANY if number[0] in self._pids else number[0], word)
