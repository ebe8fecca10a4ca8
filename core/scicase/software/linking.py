"""Finds the libraries of this machine that a binary needs, where the loader would."""

import contextlib
import glob
import os
import re
from collections.abc import Collection, Iterable, Iterator

from scicase.record import Binary
from scicase.software.binaries import binary_of
from scicase.software.manager import read

_LAST_FOLDERS = (b"/lib64", b"/usr/lib64", b"/lib", b"/usr/lib")
_ORIGIN = re.compile(rb"\$(ORIGIN\b|\{ORIGIN\})")


def binary_at(path: bytes) -> Binary | None:
    with contextlib.suppress(OSError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return binary_of(file)
    return None


def needed_by(
    paths: Iterable[bytes], library_path: bytes, skipped: Collection[str] = ()
) -> list[bytes]:
    """With those that they need in turn, each by the path that the loader opens.

    Libraries whose names are in `skipped` are at hand already.
    """
    usual = [*_configured(b"/etc/ld.so.conf", set()), *_LAST_FOLDERS]
    waiting, found = list(paths), dict[bytes, Binary | None]()
    for path in waiting:
        if (binary := found.get(path) or binary_at(path)) is None:
            continue
        origin = os.path.dirname(path).replace(b"\\", b"\\\\")
        own = _ORIGIN.sub(origin, os.fsencode(binary.search_path)).split(b":")
        folders = [f for f in (*library_path.split(b":"), *own, *usual) if f.startswith(b"/")]
        for name in (name for name in binary.needed if name not in skipped):
            for place in (os.path.join(folder, os.fsencode(name)) for folder in folders):
                if place in found:
                    break
                if (library := binary_at(place)) and library.machine == binary.machine:
                    found[place] = library
                    waiting.append(place)
                    break
    return list(found)


def _configured(path: bytes, seen: set[bytes]) -> Iterator[bytes]:
    seen.add(path)
    for line in (line.partition(b"#")[0].strip() for line in read(path).splitlines()):
        if line.startswith(b"include "):
            for file in sorted({*glob.glob(os.path.join(b"/etc", line[8:].strip()))} - seen):
                yield from _configured(file, seen)
        elif line:
            yield line
