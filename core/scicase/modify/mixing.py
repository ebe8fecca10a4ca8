"""Tells whether a file of this machine belongs with the software that a container holds."""

import os
import re
import shlex
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

from scicase.bytecode import source_of
from scicase.file_digest import digest_of_file
from scicase.filestate import is_within, lstat_or_none
from scicase.record import Container, Entry, Package
from scicase.software.manager import Manager
from scicase.text import printable

_MODULE = re.compile(rb"\.(py|so|R|r|rdb|rdx|jl|m|pm|rb|js|lua|tcl)$")


class Clash(NamedTuple):
    """A package of the container, and the version that this machine has instead, if any."""

    recorded: Package
    installed: Package | None

    def problem(self, run: str, shown: str) -> str:
        name, version = self.recorded.name, self.recorded.version
        here = f"has {name} {self.installed.version}" if self.installed else "no longer has it"
        return (
            f"{run} holds part of {name} {version}, but this machine {here}. Taking {shown} from "
            "here would mix two versions."
        )

    @property
    def remedy(self) -> str:
        name = self.recorded.name
        if self.installed is None:
            return f"Install {name} {self.recorded.version} again, or audit the experiment anew."
        return (
            f"Repeat with --upgrade {printable(shlex.quote(name))} to take all of "
            f"{self.installed.version}, or install {self.recorded.version} again."
        )


class MixingCheck:
    def __init__(self, container: Container, given: Collection[bytes] = ()) -> None:
        """`given` are files that the user has chosen, and that this machine need not have."""
        self._packages = container.survey.packages
        self._entries = {entry.path: entry for entry in container.entries}
        self._given = set(given)
        self._clashes_in: dict[bytes, Clash | None] = {}
        self._compared: set[bytes] = set()

    @cached_property
    def _managers(self) -> dict[str, Manager]:
        from scicase.software.findings import managers

        return {manager.name: manager for manager in managers()}

    @cached_property
    def _clashes(self) -> list[Clash]:
        """The container's packages that this machine does not have in the same version."""
        clashes = []
        for package in self._packages:
            if manager := self._managers.get(package.manager):
                installed = manager.installed(package.name, package.place)
                if installed is None or installed.version != package.version:
                    clashes.append(Clash(package, installed))
        return clashes

    def clash(self, path: bytes) -> Clash | None:
        """Why the file at that path must not join the container. It need not exist here."""
        source = source_of(path)
        for clash in self._clashes:
            claim = self._managers[clash.recorded.manager].owner(source)
            if claim and claim.package == clash.installed:
                return clash
        # The file may be left over from a package, or have moved to another.
        if self._clashes and (top := self._package_folder(source)):
            if top not in self._clashes_in:
                self._clashes_in[top] = self._clash_in(top)
            return self._clashes_in[top]
        return None

    def changed_neighbours(self, path: bytes) -> list[bytes]:
        """The recorded modules around a module that this machine has otherwise. Each comes once."""
        source = source_of(path)
        top = self._package_folder(source)
        folder = top or os.path.dirname(source)
        if not _MODULE.search(source) or folder in self._compared:
            return []
        self._compared.add(folder)
        return [
            module.path
            for module in self._modules
            if (is_within(module.path, top) if top else os.path.dirname(module.path) == folder)
            and module.path != source
            and _has_changed(module)
        ]

    @cached_property
    def _modules(self) -> list[Entry]:
        read = {source_of(path) for path, entry in self._entries.items() if entry.digest}
        sources = sorted(filter(_MODULE.search, read - self._given))
        return [self._entries[path] for path in sources if path in self._entries]

    def _package_folder(self, path: bytes) -> bytes | None:
        """The outermost folder around the path that Python or R loads as one package."""
        top = None
        while (path := os.path.dirname(path)) != b"/":
            marks = (path + b"/__init__.py", path + b"/Meta/package.rds")
            if any(mark in self._entries for mark in marks):
                top = path
        return top

    def _clash_in(self, folder: bytes) -> Clash | None:
        for clash in self._clashes:
            if any(is_within(file.path, folder) for file in clash.recorded.files):
                return clash
        return None


def _has_changed(entry: Entry) -> bool:
    status = lstat_or_none(entry.path)
    if not entry.is_file:
        return False
    if status is None or status.st_size != entry.size:
        return True
    if entry.digest is None:
        return status.st_mtime_ns != entry.mtime_ns
    try:
        return digest_of_file(entry.path) != entry.digest
    except OSError:
        return True
