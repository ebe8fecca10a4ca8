"""Finds the packages of the files that a run reads, while it goes on."""

import os
import pickle
import subprocess
from collections import defaultdict
from collections.abc import Callable, Iterable

from scicase import libc
from scicase.record import Owned, Package, Survey
from scicase.subprocesses import last_words, python_command


def with_files(survey: Survey, paths: Iterable[bytes]) -> Survey:
    """With these stored files of this machine, in place of any that were at their paths."""
    new = set(paths)
    if not new:
        return survey
    from scicase.software.findings import Findings

    findings = Findings(lambda path: True)
    findings.add(sorted(new))
    return merged(survey, findings.survey(), new)


def merged(old: Survey, new: Survey, replaced: set[bytes]) -> Survey:
    files: dict[Package, list[Owned]] = defaultdict(list)
    for package in old.packages:
        files[package._replace(files=())] += (f for f in package.files if f.path not in replaced)
    for package in new.packages:
        files[package._replace(files=())] += package.files
    packages = (p._replace(files=tuple(sorted(owned))) for p, owned in files.items() if owned)
    binaries = tuple(pair for pair in old.binaries if pair[0] not in replaced)
    return old._replace(packages=tuple(sorted(packages)), binaries=binaries)


class Surveyor:
    """In a process of its own: a thread would hold Python's lock against those that store."""

    def __init__(self, cwd: bytes, is_stored: Callable[[bytes], bool]) -> None:
        self._is_stored = is_stored
        # Files, unlike pipes, never make the writer wait.
        self._listing = os.fdopen(libc.memfd_create("listing"), "wb", 1024)
        self._errors = os.fdopen(libc.memfd_create("errors"), "rb")
        arguments = f"{cwd!r}, {self._listing.fileno()}"
        self._process = subprocess.Popen(
            python_command("scicase.software.survey_process", arguments),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            pass_fds=[self._listing.fileno()],
            cwd="/",
            process_group=0,
        )

    def add(self, path: bytes) -> None:
        self._listing.write(b"%d%s\0" % (self._is_stored(path), path))

    def end(self) -> None:
        """No more files will come."""
        assert self._process.stdin is not None
        self._listing.close()
        self._process.stdin.close()

    def result(self) -> Survey | str:
        """Or why there is none. A database that makes no sense must not cost the run."""
        assert self._process.stdout is not None
        answer = self._process.stdout.read()
        try:
            survey: Survey = pickle.loads(answer)
        except (EOFError, pickle.UnpicklingError):
            return last_words(self._process.wait(), self._errors)
        return survey

    def close(self) -> None:
        self._listing.close()
        with self._errors, self._process:
            self._process.kill()
