"""Documents that belong to a sciunit as a whole."""

import os
from collections.abc import Iterator, Mapping

from scicase.api.annotations import in_scope, scoped
from scicase.api.views import File
from scicase.errors import NotFoundError, UsageError
from scicase.store.catalogue import UnitRow
from scicase.store.references import ATTACHED
from scicase.store.store import Store
from scicase.text import printable, some


def listed(annotations: Mapping[str, str]) -> tuple[File, ...]:
    found = ((bytes.fromhex(k), v.split()) for k, v in in_scope(annotations, ATTACHED).items())
    return tuple(
        File(path=os.fsdecode(n), size=int(size), digest=d) for n, (d, size) in sorted(found)
    )


def attach(store: Store, unit: UnitRow, path: bytes) -> None:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        problem = f"Cannot attach {printable(path)}: it is no file that you may read."
        raise UsageError(problem, "Name a document, such as a PDF.")
    with store.writer() as writer, open(path, "rb") as file:
        blob = writer.put_file(file.fileno())[-1]
        change = {os.path.basename(path).hex(): f"{blob.digest} {blob.size}"}
        store.annotate(unit, None, scoped(ATTACHED, change), writer)


def detach(store: Store, unit: UnitRow, name: str) -> None:
    store.annotate(unit, None, scoped(ATTACHED, {os.fsencode(_find(unit, name).path).hex(): ""}))


def stream(store: Store, unit: UnitRow, name: str) -> Iterator[bytes]:
    return store.reader.stream(_find(unit, name).digest or "")


def _find(unit: UnitRow, name: str) -> File:
    files = {file.path: file for file in listed(unit.annotations)}
    if name not in files:
        known = f"It has {some([*map(printable, files)], 8)}." if files else "It has none."
        raise NotFoundError(f"Sciunit '{unit.name}' has no document {printable(name)}.", known)
    return files[name]
