"""The patterns with which users pick paths, as in --exclude and --ignore."""

import os
from collections.abc import Iterable
from fnmatch import fnmatchcase

from scicase.filestate import is_within


class Globs:
    """A pattern with a slash is a path from the run's folder; one without is a name anywhere.

    `*` stays within one name, `**` crosses folders, and a folder stands for all that it holds.
    """

    def __init__(self, patterns: Iterable[bytes], cwd: bytes) -> None:
        self._cwd = cwd
        self._names: list[bytes] = []
        self._paths: list[list[bytes]] = []
        for pattern in patterns:
            name = pattern.rstrip(b"/")
            if b"/" in name or name in (b"", b".", b".."):
                self._paths.append(_split(os.path.normpath(os.path.join(cwd, pattern))))
            else:
                self._names.append(name)

    def __call__(self, path: bytes) -> bool:
        if not self._names and not self._paths:
            return False
        parts = _split(path)
        # Folders above the run's own are not compared by name, or `data` could match everything.
        own = parts[len(_split(self._cwd)) :] if is_within(path, self._cwd) else parts[-1:]
        return any(_fits(part, name) for name in self._names for part in own) or any(
            _leads_into(pattern, parts) for pattern in self._paths
        )


def _split(path: bytes) -> list[bytes]:
    return [part for part in path.split(b"/") if part]


def _fits(name: bytes, pattern: bytes) -> bool:
    return name == pattern or fnmatchcase(os.fsdecode(name), os.fsdecode(pattern))


def _leads_into(pattern: list[bytes], parts: list[bytes]) -> bool:
    if not pattern:
        return True
    if pattern[0] == b"**":
        return any(_leads_into(pattern[1:], parts[skip:]) for skip in range(len(parts) + 1))
    return bool(parts) and _fits(parts[0], pattern[0]) and _leads_into(pattern[1:], parts[1:])
