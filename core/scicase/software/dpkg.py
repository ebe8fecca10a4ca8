"""Debian's and Ubuntu's packages."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cache

from scicase.record import Package
from scicase.software.dpkg_lists import Lists
from scicase.software.manager import Claim, Manager, fields_of, modified_ns, read

_DATABASE = b"/var/lib/dpkg"
_MERGED = re.compile(rb"/usr(/(s?bin|lib[^/]*))/")  # Packages may still name these without /usr.
_LICENCE_OF_ALL = re.compile(rb"\nFiles:\s*\*[ \t]*(?:\n.+)*?\nLicense:[ \t]*(.+)")
_Described = tuple[Package | None, dict[bytes, bytes], int]  # With its hashes, and a time.


class Dpkg(Manager):
    name = "dpkg"

    def __init__(self, database: bytes = _DATABASE) -> None:
        self._database = database
        self._lists = Lists(database + b"/info")
        self._status: dict[bytes, list[bytes]] = defaultdict(list)
        for paragraph in (b"\n\n" + read(database + b"/status")).split(b"\n\nPackage: "):
            self._status[paragraph[: paragraph.find(b"\n")]].append(paragraph)
        lines = read(database + b"/diversions").split(b"\n")
        self._diversions = list(zip(lines[::3], lines[1::3], lines[2::3], strict=False))
        self._diverted = {path for old, new, _ in self._diversions for path in (old, new)}
        self._is_link = cache(os.path.islink)
        self._known: dict[bytes, _Described] = {}

    def owner(self, path: bytes) -> Claim | None:
        merged = _MERGED.match(path)
        spellings = (path, path[4:]) if merged and self._is_link(merged[1]) else (path,)
        diverted = next((s for s in spellings if s in self._diverted), None)
        found = self._diverter(diverted) if diverted else self._lists.owner(spellings)
        if found is None:
            return None
        spelling, list_name = found
        package, sums, installed_ns = self._described(list_name)
        shipped = sums.get(spelling[1:], b"").decode()  # The sums omit the leading slash.
        return package and Claim(package, shipped and f"md5:{shipped}", installed_ns)

    def _diverter(self, path: bytes) -> tuple[bytes, bytes] | None:
        """A diversion moves one package's file aside for another's."""
        original, diverter = next(
            (old, package) for old, new, package in self._diversions if path in (old, new)
        )
        names = (n for n, text in self._lists.texts.items() if b"\n%s\n" % original in text)
        fits = (n for n in names if (n.partition(b":")[0] == diverter) == (path == original))
        return next(((original, name) for name in fits), None)

    def _paths(self, name: bytes) -> list[bytes]:
        return self._lists.texts.get(name, b"").splitlines()

    def _described(self, listed: bytes) -> _Described:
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
            when = modified_ns(b"%s/info/%s.list" % (self._database, listed))
            self._known[listed] = self.package(*facts, place) if fields else None, sums, when
        return self._known[listed]

    def _fields(self, name: bytes, machine: bytes) -> dict[str, str]:
        for paragraph in self._status[name]:
            fields = fields_of(b"Package: " + paragraph.partition(b"\nDescription:")[0])
            is_present = not fields.get("status", "").endswith(("not-installed", "config-files"))
            if is_present and machine in (b"", os.fsencode(fields.get("architecture", ""))):
                return fields
        return {}

    def _list_of(self, name: str, place: bytes) -> bytes | None:
        names = os.fsencode(name) + b":" + place, os.fsencode(name)
        return next((n for n in names if n in self._lists.texts), None)

    def installed(self, name: str, place: bytes) -> Package | None:
        listed = self._list_of(name, place)
        return self._described(listed)[0] if listed else None

    def files(self, package: Package) -> Iterable[bytes]:
        return self._paths(self._list_of(package.name, package.place) or b"")


def _licence(name: bytes) -> str:
    """Only where it is stated for the whole package. Prose names the licences of odd files too."""
    found = _LICENCE_OF_ALL.search(read(b"/usr/share/doc/%s/copyright" % name, 1 << 16))
    return found[1].decode(errors="replace") if found else ""
