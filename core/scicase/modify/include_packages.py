"""Adds to a container the software that a changed input may come to need."""

import contextlib
import os
import re
from collections.abc import Iterator

from scicase.bytecode import source_of
from scicase.errors import UsageError
from scicase.modify.repack import Addition
from scicase.record import Container, Package, Trace
from scicase.software.linking import needed_by
from scicase.software.pip import Pip
from scicase.software.r_library import RLibrary
from scicase.software.survey import with_files
from scicase.store.writer import Writer
from scicase.text import printable, some

_IN_A_SITE = re.compile(rb".*/(?:site|dist)-packages/(?!__pycache__)[^/]+")
_STANDARD = re.compile(rb".*/lib(?:64)?/python\d\.\d+t?(?=/)")
_NOT_STANDARD = re.compile(rb"(site|dist)-packages|test|idlelib|ensurepip|config-.*")


def with_whole_packages(
    container: Container, trace: Trace, store: bytes, writer: Writer
) -> tuple[Container, list[str]]:
    """Add the rest of each Python and R package, and the libraries that those need.

    Return the wider container, and warnings of what could not be packed.
    """
    made = {change.path for change in trace.changes}
    addition, left_out = Addition(container, made, store, writer, with_caches=True), []
    read = [entry.path for entry in container.entries if entry.digest]

    def add(path: bytes) -> None:
        try:
            addition.add_through_links(path)
        except UsageError:
            left_out.append(printable(path))

    for path in dict.fromkeys(_rest_of_packages(read)):
        add(path)
    library_path = container.launch.variable(b"LD_LIBRARY_PATH") or b""
    for path in needed_by([*read, *addition.added], library_path):
        add(path)
    wider = addition.container._replace(survey=with_files(container.survey, addition.added))
    warning = (
        f"--include-packages could not pack all of {some(left_out)}: it changed, or is unreadable."
    )
    return wider, [warning] if left_out else []


def _rest_of_packages(read: list[bytes]) -> Iterator[bytes]:
    pip, r_library, distributions, standard = Pip(), RLibrary(), set[Package](), set[bytes]()
    for path in map(source_of, read):
        if top := _IN_A_SITE.match(path):
            # Listing the metadata of all that is installed is no use of a package.
            if not top[0].endswith((b"-info", b".pth")) and os.path.lexists(top[0]):
                yield top[0]
                distributions.update(claim.package for claim in [pip.owner(path)] if claim)
        elif library := _STANDARD.match(path):
            standard.add(library[0])
        elif folder := r_library.folder_of(path):
            yield folder
    for package in sorted(distributions):
        files = filter(os.path.lexists, pip.files(package))
        yield from (top[0] if (top := _IN_A_SITE.match(file)) else file for file in files)
    for folder in sorted(standard):
        with contextlib.suppress(OSError):
            names = (
                name for name in sorted(os.listdir(folder)) if not _NOT_STANDARD.fullmatch(name)
            )
            yield from (os.path.join(folder, name) for name in names)
