"""Starts programs with the container's own interpreters and loader.

The kernel would look for both on this machine. So `#!` is followed here, and what runs is a copy
of the program that names the loader by its real path. The kernel still does the loading, so the
arguments, the process's name and $ORIGIN come out right with any loader, however old.
"""

import errno
import os
import stat
from collections.abc import Hashable, Iterator
from itertools import count
from typing import NamedTuple

from scicase.trace.linux import disk
from scicase.trace.linux.executables import MAX_INTERPRETERS, Header, name_loader, read_header
from scicase.trace.linux.syscalls import AT_FDCWD, AT_SYMLINK_NOFOLLOW, Syscall
from scicase.trace.model.reads import Reads
from scicase.trace.model.resolver import Place
from scicase.trace.model.shadow_tree import File
from scicase.trace.model.versions import VersionTracker
from scicase.trace.redirect.detour import Detour
from scicase.trace.redirect.paths import Paths

_WORDS_AT_ONCE = 256


class _Image(NamedTuple):
    """What is really run for one program: the file itself, or a copy that names the real loader."""

    version: Hashable  # None if there is no telling when it changes.
    loader: bytes
    folder: bytes  # It holds a link to `file` for each name that the program is called by.
    file: bytes
    names: set[bytes]


class Launcher:
    """Rewrites execs. The patched copies, and the links to them, are kept in `folder`."""

    def __init__(self, reads: Reads, versions: VersionTracker, paths: Paths, folder: bytes) -> None:
        self._reads = reads
        self._versions = versions
        self._paths = paths
        self._folder = folder
        self._numbers = count()
        self._headers: dict[Hashable, Header] = {}
        self._images: dict[bytes, _Image] = {}
        os.mkdir(folder)

    def execute(self, detour: Detour, call: Syscall) -> None:
        """Follow an exec's #! lines, and point it at an image of the ELF file at their end."""
        task, name = detour.task, call.path_args[0]
        given, place = self._paths.locate(detour, name)
        called_as = self._called_as(detour, call, given)
        if place is None and not given and called_as:
            place = self._reads.at_path(task, called_as)  # A file without a name.
        if place is None:
            return
        known_as = os.path.basename(given or place.path)
        front: list[bytes] = []
        for _ in range(MAX_INTERPRETERS):
            header = self._header(place)
            if not (header.is_elf or header.interpreter):
                self._paths.point(detour, name, front[0] if front else given, place)
                if front and name.path not in detour.changed:
                    detour.changed[name.path or 0] = detour.put(disk.real(place.path))
                return  # The kernel will say what is wrong with it.
            if header.is_elf:
                self._run(detour, call, self._link(detour, place, header, known_as), front)
                return
            argument = [header.argument] if header.argument else []
            front = [header.interpreter, *argument, *(front or [called_as])]
            place = self._reads.at_path(task, header.interpreter)
        detour.fail(errno.ELOOP)

    def _called_as(self, detour: Detour, call: Syscall, given: bytes) -> bytes:
        at = call.path_args[0].folder
        descriptor = AT_FDCWD if at is None else detour.args[at] & 0xFFFFFFFF
        if descriptor == AT_FDCWD or given.startswith(b"/"):
            return given
        return b"/dev/fd/%d" % descriptor + (b"/" + given if given else b"")

    def _run(self, detour: Detour, call: Syscall, link: bytes, front: list[bytes]) -> None:
        name, at = call.path_args[0], call.detail or 0
        detour.changed[name.path or 0] = detour.put(link)
        if name.flags is not None:
            detour.changed[name.flags] = detour.args[name.flags] & ~AT_SYMLINK_NOFOLLOW
        if front:
            rest = list(_pointers(detour, detour.args[at]))[1:]
            detour.changed[at] = detour.put_words([*map(detour.put, front), *rest, 0])

    def _version(self, place: Place) -> Hashable:
        file = place.node
        if isinstance(file, File) and not self._versions.is_changing(file):
            return self._versions.version(file)
        return None

    def _header(self, place: Place) -> Header:
        """Return a program's header, which is empty if it may not be run."""
        real = disk.real(place.path)
        is_file = isinstance(place.node, File) or (place.opaque and os.path.isfile(real))
        if not is_file or not os.access(real, os.X_OK):
            return Header(False, b"")
        version = self._version(place)
        if version is None or version not in self._headers:
            self._headers[version] = read_header(real)
        return self._headers[version]

    def _link(self, detour: Detour, place: Place, header: Header, known_as: bytes) -> bytes:
        """Return a link to the program's image.

        It is called `known_as`, because a process is named after the last part of the path that
        starts it.
        """
        loader = b""
        if header.interpreter:
            loader = disk.real(self._reads.at_path(detour.task, header.interpreter).path)
        image, version = self._images.get(place.path), self._version(place)
        if image is None or version is None or (image.version, image.loader) != (version, loader):
            if image and image.loader:
                os.unlink(image.file)
            image = self._images[place.path] = self._image(place, header, version, loader)
        link = image.folder + b"/" + known_as
        if known_as not in image.names:
            os.symlink(image.file, link)
            image.names.add(known_as)
        return link

    def _image(self, place: Place, header: Header, version: Hashable, loader: bytes) -> _Image:
        folder, real = self._folder + b"/%d" % next(self._numbers), disk.real(place.path)
        os.mkdir(folder)
        if not loader:
            return _Image(version, loader, folder, real, set())
        copy = folder + b".elf"
        with open(real, "rb", 0) as source, open(copy, "w+b", 0) as target:
            while os.sendfile(target.fileno(), source.fileno(), None, 1 << 30):
                pass
            name_loader(target.fileno(), header, loader)
            os.fchmod(target.fileno(), stat.S_IRWXU)
        disk.add_alias(copy, os.readlink(real) if os.path.islink(real) else place.path)
        return _Image(version, loader, folder, copy, set())


def _pointers(detour: Detour, address: int) -> Iterator[int]:
    while address:
        for word in detour.words(address, _WORDS_AT_ONCE):
            if not word:
                return
            yield word
        address += _WORDS_AT_ONCE * detour.word_size
