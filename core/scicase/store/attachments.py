"""Documents that belong to a sciunit as a whole."""

import os
from collections.abc import Iterator
from typing import NamedTuple

from scicase.errors import NotFoundError, UsageError
from scicase.store.annotations import in_scope, scoped
from scicase.store.references import ATTACHED
from scicase.store.stored_unit import StoredUnit
from scicase.text import printable, some


class Attachment(NamedTuple):
    path: bytes  # A bare name.
    size: int
    digest: str


def attachments_of(unit: StoredUnit) -> list[Attachment]:
    found = []
    for name, value in in_scope(unit.row().annotations, ATTACHED).items():
        digest, size = value.split()
        found.append(Attachment(bytes.fromhex(name), int(size), digest))
    return sorted(found)


def attach(unit: StoredUnit, path: bytes) -> None:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        problem = f"Cannot attach {printable(path)}: it is no file that you may read."
        raise UsageError(problem, "Name a document, such as a PDF.")
    with unit.store.writer() as writer, open(path, "rb") as file:
        blob = writer.put_file(file.fileno())[-1]
        change = {os.path.basename(path).hex(): f"{blob.digest} {blob.size}"}
        unit.store.annotate(unit.row(), None, scoped(ATTACHED, change), writer)


def detach(unit: StoredUnit, name: str) -> None:
    unit.annotate(scoped(ATTACHED, {_find(unit, name).path.hex(): ""}))


def stream_attachment(unit: StoredUnit, name: str) -> Iterator[bytes]:
    return unit.store.reader.stream(_find(unit, name).digest)


def _find(unit: StoredUnit, name: str) -> Attachment:
    files = {os.fsdecode(file.path): file for file in attachments_of(unit)}
    if name not in files:
        known = f"It has {some([*map(printable, files)], 8)}." if files else "It has none."
        raise NotFoundError(f"Sciunit '{unit.name}' has no document {printable(name)}.", known)
    return files[name]
