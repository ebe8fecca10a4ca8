"""What every package manager can tell."""

import os
from collections.abc import Iterable, Sequence
from typing import ClassVar, NamedTuple

from scicase.filestate import lstat_or_none
from scicase.record import Package
from scicase.text import printable


class Claim(NamedTuple):
    package: Package  # Without its files.
    shipped: str = ""  # The file's hash as packaged: "ALGORITHM:HEX".
    installed_ns: int = 0  # When, if that is known.


class Manager:
    name: ClassVar[str]

    def expect(self, paths: Sequence[bytes]) -> None:
        """These will be asked about, which some can look up faster together."""

    def owner(self, path: bytes) -> Claim | None:
        """The package that installed a file, if any. The path must have no links in it."""
        raise NotImplementedError

    def installed(self, name: str, place: bytes) -> Package | None:
        raise NotImplementedError

    def files(self, package: Package) -> Iterable[bytes]:
        """Its files and links, and maybe its folders."""
        raise NotImplementedError

    def package(self, name: str, version: str, licence: str, place: bytes) -> Package:
        return Package(self.name, brief(name), brief(version), brief(licence), place)


def brief(text: str) -> str:
    return printable(" ".join(text.split())[:200])


def read(path: bytes, limit: int = -1) -> bytes:
    """A file's bytes, or none if it cannot be read."""
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read(limit)
    except OSError:
        return b""


def systems_own(program: str) -> str | None:
    """The path of a program of the system, and never of one on the experiment's PATH."""
    paths = (f"{folder}/{program}" for folder in ("/usr/bin", "/bin"))
    return next((path for path in paths if os.access(path, os.X_OK)), None)


def modified_ns(path: bytes) -> int:
    status = lstat_or_none(path)
    return status.st_mtime_ns if status else 0


def fields_of(paragraph: bytes) -> dict[str, str]:
    """Parse `Name: value` lines, which indented lines continue. A repeated name is ignored."""
    fields: dict[str, str] = {}
    name = None
    for line in paragraph.decode(errors="replace").splitlines():
        if not line:
            break
        if line[0] not in " \t":
            key, _, value = line.partition(":")
            name = None if key.lower() in fields else key.lower()
            fields.setdefault(key.lower(), value.strip())
        elif name:
            fields[name] += "\n" + line[1:]
    return fields
