"""R packages. Each is one folder of a library."""

import os
from collections.abc import Iterable

from scicase.record import Package
from scicase.software.manager import Claim, Manager, fields_of, read


class RLibrary(Manager):
    name = "R"

    def __init__(self) -> None:
        self._folders: dict[bytes, bytes | None] = {b"/": None}
        self._known: dict[bytes, tuple[Package, dict[bytes, bytes]]] = {}

    def folder_of(self, path: bytes) -> bytes | None:
        """That of the installed package which the path lies in."""
        folder = os.path.dirname(path)
        if folder not in self._folders:
            is_package = os.path.isfile(folder + b"/Meta/package.rds")
            self._folders[folder] = folder if is_package else self.folder_of(folder)
        return self._folders[folder]

    def owner(self, path: bytes) -> Claim | None:
        if (folder := self.folder_of(path)) is None:
            return None
        package, sums = self._described(folder)
        shipped = sums.get(path[len(folder) + 1 :], b"").decode(errors="replace")
        return Claim(package, shipped and f"md5:{shipped}")

    def installed(self, name: str, place: bytes) -> Package | None:
        claim = self.owner(os.path.join(place, os.fsencode(name), b"DESCRIPTION"))
        return claim.package if claim and claim.package.place == place else None

    def files(self, package: Package) -> Iterable[bytes]:
        walk = os.walk(os.path.join(package.place, os.fsencode(package.name)))
        return [os.path.join(folder, name) for folder, _, names in walk for name in names]

    def _described(self, folder: bytes) -> tuple[Package, dict[bytes, bytes]]:
        if folder not in self._known:
            fields, (library, name) = (
                fields_of(read(folder + b"/DESCRIPTION")),
                os.path.split(folder),
            )
            facts = os.fsdecode(name), fields.get("version", ""), fields.get("license", ""), library
            # Only a package that was installed as a binary has these.
            sums = {line[34:]: line[:32] for line in read(folder + b"/MD5").splitlines()}
            self._known[folder] = self.package(*facts), sums
        return self._known[folder]
