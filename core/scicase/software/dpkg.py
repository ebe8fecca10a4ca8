"""Debian's and Ubuntu's packages."""

import os
import re
from collections.abc import Iterable
from functools import lru_cache

from scicase.filestate import Signature, lstat_or_none, signature
from scicase.record import Package
from scicase.software.manager import Claim, Manager, fields_of, read

_DATABASE = b"/var/lib/dpkg"
_MERGED = re.compile(rb"/usr(/(s?bin|lib[^/]*))/")  # Packages may still name these without /usr.
_LICENCE_OF_ALL = re.compile(rb"^Files:\s*\*\s*$.*?^License:[ \t]*([^\n]+)", re.M | re.S)
_COMMON_LICENCE = re.compile(rb"/usr/share/common-licenses/([\w.+-]*\w)")


@lru_cache(1)
def _owners(database: bytes, state: Signature) -> dict[bytes, bytes]:
    """For each path, the name of its package's list."""
    owners: dict[bytes, bytes] = {}
    for name in os.listdir(database + b"/info"):
        if name.endswith(b".list"):
            owners.update(dict.fromkeys(read(database + b"/info/" + name).split(b"\n"), name[:-5]))
    return owners


class Dpkg(Manager):
    name = "dpkg"

    def __init__(self, database: bytes = _DATABASE) -> None:
        self._database = database
        status = lstat_or_none(database + b"/status")
        is_there = status and os.access(database + b"/info", os.R_OK)
        self._owners = _owners(database, signature(status)) if status and is_there else {}
        self._status = b"\n\n" + read(database + b"/status")
        lines = read(database + b"/diversions").split(b"\n")
        self._diversions = list(zip(lines[::3], lines[1::3], lines[2::3], strict=False))
        self._diverted = {path for diversion in self._diversions for path in diversion[:2]}
        self._known: dict[bytes, tuple[Package | None, dict[bytes, bytes]]] = {}

    def owner(self, path: bytes) -> Claim | None:
        merged = _MERGED.match(path)
        for spelling in (path, path[4:]) if merged and os.path.islink(merged[1]) else (path,):
            listed, name = self._listed_as(spelling)
            if name:
                package, sums = self._described(name)
                shipped = sums.get(listed[1:], b"").decode()
                return package and Claim(package, shipped and f"md5:{shipped}")
        return None

    def _listed_as(self, path: bytes) -> tuple[bytes, bytes | None]:
        """A diversion moves one package's file aside for another's."""
        for original, moved, diverter in self._diversions if path in self._diverted else ():
            if path in (original, moved):
                names = (name for name in self._lists() if original in self._paths(name))
                fits = (
                    n for n in names if (n.partition(b":")[0] == diverter) == (path == original)
                )
                return original, next(fits, None)
        return path, self._owners.get(path)

    def _lists(self) -> list[bytes]:
        return sorted(set(self._owners.values()))

    def _paths(self, name: bytes) -> list[bytes]:
        return read(b"%s/info/%s.list" % (self._database, name)).splitlines()

    def _described(self, listed: bytes) -> tuple[Package | None, dict[bytes, bytes]]:
        if listed not in self._known:
            name, _, machine = listed.partition(b":")
            fields = self._fields(name, machine)
            lines = read(b"%s/info/%s.md5sums" % (self._database, listed)).split(b"\n")
            sums = {line[34:]: line[:32] for line in lines}
            for path, digest in re.findall(
                r"^/(.+) ([0-9a-f]{32})", fields.get("conffiles", ""), re.M
            ):
                sums[os.fsencode(path)] = digest.encode()
            facts = os.fsdecode(name), fields.get("version", ""), _licence(name)
            place = os.fsencode(fields.get("architecture", ""))
            self._known[listed] = self.package(*facts, place) if fields else None, sums
        return self._known[listed]

    def _fields(self, name: bytes, machine: bytes) -> dict[str, str]:
        start = 0
        while (start := self._status.find(b"\n\nPackage: %s\n" % name, start) + 2) > 1:
            fields = fields_of(self._status[start : self._status.find(b"\n\n", start) + 1 or None])
            is_present = not fields.get("status", "").endswith(("not-installed", "config-files"))
            if is_present and machine in (b"", os.fsencode(fields.get("architecture", ""))):
                return fields
        return {}

    def _list_of(self, name: str, place: bytes) -> bytes | None:
        names = os.fsencode(name) + b":" + place, os.fsencode(name)
        return next((n for n in names if b"/" not in n and self._paths(n)), None)

    def installed(self, name: str, place: bytes) -> Package | None:
        listed = self._list_of(name, place)
        return self._described(listed)[0] if listed else None

    def files(self, package: Package) -> Iterable[bytes]:
        return self._paths(self._list_of(package.name, package.place) or b"")


def _licence(name: bytes) -> str:
    """That of the whole package; or else those that its copyright file points to."""
    text = read(b"/usr/share/doc/%s/copyright" % name, 1 << 16)
    if found := _LICENCE_OF_ALL.search(text):
        return found[1].decode(errors="replace")
    return b", ".join(dict.fromkeys(_COMMON_LICENCE.findall(text))).decode()
