"""Finds the packages of the files that a run reads, on a thread of its own while it goes on.

Whatever the stored bytes can tell is left for later, so that an audit does not pay for it.
"""

import contextlib
import re
import threading
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence

from scicase.record import Binary, Owned, Package, Survey
from scicase.software.binaries import is_altered
from scicase.software.conda import Conda
from scicase.software.dpkg import Dpkg
from scicase.software.jars import Jars
from scicase.software.linking import binary_at
from scicase.software.manager import Claim, Manager
from scicase.software.pip import Pip
from scicase.software.r_library import RLibrary
from scicase.software.rpm import Rpm
from scicase.software.system import system_for

_COMPILED = re.compile(rb"(.*/)__pycache__/([^/]+?)\.[^/.]+(\.opt-\d)?\.pyc")
_PAUSE_SECONDS = 0.05


def managers() -> list[Manager]:
    """Of two that claim a file, the first has installed it."""
    return [Dpkg(), Rpm(), Conda(), Pip(), RLibrary(), Jars()]


def source_of(path: bytes) -> bytes:
    """Python reads what it has compiled, and only looks at the file that the package shipped."""
    found = _COMPILED.fullmatch(path) if path.endswith(b".pyc") else None
    return found[1] + found[2] + b".py" if found else path


class Findings:
    def __init__(self, is_stored: Callable[[bytes], bool]) -> None:
        self._is_stored = is_stored
        self._managers = managers()
        self._files: dict[Package, dict[bytes, Owned]] = defaultdict(dict)
        self._binaries: dict[bytes, Binary] = {}

    def add(self, paths: Sequence[bytes]) -> None:
        left = {path: source_of(path) for path in paths}
        for manager in self._managers:
            manager.expect(list(left.values()))
            for path, source in list(left.items()):
                if claim := manager.owner(source):
                    self._files[claim.package][path] = self._owned(path, left.pop(path), claim)
        for path in paths:
            if not self._is_stored(path) and (binary := binary_at(path)):
                self._binaries[path] = binary

    def _owned(self, path: bytes, source: bytes, claim: Claim) -> Owned:
        if source == path and self._is_stored(path):
            return Owned(path, claim.shipped)
        altered = None
        with contextlib.suppress(OSError), open(source, "rb", buffering=0) as file:
            altered = is_altered(file, claim.shipped)
        return Owned(path, "", altered)

    def survey(self) -> Survey:
        packages = (
            p._replace(files=tuple(sorted(files.values()))) for p, files in self._files.items()
        )
        return Survey(None, tuple(sorted(packages)), tuple(sorted(self._binaries.items())))


def with_files(survey: Survey, paths: Iterable[bytes]) -> Survey:
    """With these stored files of this machine, in place of any that were at their paths."""
    new = set(paths)
    if not new:
        return survey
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
    def __init__(self, cwd: bytes, is_stored: Callable[[bytes], bool]) -> None:
        self._waiting: deque[bytes] = deque()
        self._ended = threading.Event()
        self._result: Survey | Exception = Survey()
        self._thread = threading.Thread(target=self._work, args=[cwd, is_stored], daemon=True)
        self._thread.start()
        self.add = self._waiting.append

    def close(self) -> None:
        """No more files will come."""
        self._ended.set()

    def result(self) -> Survey | Exception:
        self.close()
        self._thread.join()
        return self._result

    def _work(self, cwd: bytes, is_stored: Callable[[bytes], bool]) -> None:
        try:
            system, findings, has_ended = system_for(cwd), Findings(is_stored), False
            while not has_ended:
                has_ended = self._ended.wait(_PAUSE_SECONDS)
                findings.add([self._waiting.popleft() for _ in range(len(self._waiting))])
            self._result = findings.survey()._replace(system=system)
        except Exception as error:  # A database that makes no sense must not cost the run.
            self._result = error
