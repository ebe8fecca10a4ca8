"""The little that even a list of runs shows. Defining all the other views takes 8 ms."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from scicase.store.annotations import by_scope


@dataclass(frozen=True, kw_only=True)
class ContainerSize:
    """Before deduplication, without placeholders."""

    files: int
    bytes: int


@dataclass(frozen=True, kw_only=True)
class Note:
    """The annotations of one process or one file of a run."""

    process: int | None
    path: str | None
    annotations: Mapping[str, str] = field(hash=False)


def notes_of(annotations: Mapping[str, str]) -> tuple[Note, ...]:
    return tuple(
        Note(process=int(scope), path=None, annotations=notes)
        if scope.isdigit()
        else Note(process=None, path=scope, annotations=notes)
        for scope, notes in by_scope(annotations).items()
    )
