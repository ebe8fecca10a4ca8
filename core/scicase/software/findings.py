"""Asks each package manager in turn who owns a file.

Whatever the stored bytes can tell is left for later, so that an audit does not pay for it.
"""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Sequence

from scicase.bytecode import source_of
from scicase.record import Binary, Owned, Package, Survey
from scicase.software.binaries import is_altered
from scicase.software.conda import Conda
from scicase.software.dpkg import Dpkg
from scicase.software.jars import Jars
from scicase.software.linking import binary_at
from scicase.software.manager import Claim, Manager, modified_ns
from scicase.software.pip import Pip
from scicase.software.r_library import RLibrary
from scicase.software.rpm import Rpm


def managers() -> list[Manager]:
    """Of two that claim a file, the first has installed it."""
    return [Dpkg(), Rpm(), Conda(), Pip(), RLibrary(), Jars()]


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
        if source != path and modified_ns(source) < claim.installed_ns:
            return Owned(path)  # Hashing the source of every module would slow an audit by 3 %.
        altered = None
        with contextlib.suppress(OSError), open(source, "rb", buffering=0) as file:
            altered = is_altered(file, claim.shipped)
        return Owned(path, "", altered)

    def survey(self) -> Survey:
        packages = (
            p._replace(files=tuple(sorted(files.values()))) for p, files in self._files.items()
        )
        return Survey(None, tuple(sorted(packages)), tuple(sorted(self._binaries.items())))
