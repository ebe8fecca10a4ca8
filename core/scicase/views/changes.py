"""How a repeat differs from its parent: in what was asked of it, and in what it gave."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from scicase import record
from scicase.modify.command import as_env


@dataclass(frozen=True, kw_only=True)
class Change:
    """How a run differs from its parent. `steps` are the parent's processes that it starts."""

    steps: tuple[int, ...]
    given: tuple[str, ...]
    removed: tuple[str, ...]
    env: Mapping[str, str | None] = field(hash=False)
    args: tuple[str, ...] | None
    borrowed: tuple[str, ...]
    dropped: tuple[str, ...]
    added: tuple[str, ...]
    pulled_in: tuple[str, ...]
    mounted: tuple[str, ...]
    upgraded: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Difference:
    kind: Literal["exit-code", "stdout", "changed", "embedded-time", "missing", "extra", "unread"]
    path: str | None


@dataclass(frozen=True, kw_only=True)
class Step:
    """The first step of a repeat whose inputs were equal and whose outputs were not."""

    process: int
    argv: tuple[str, ...]
    path: str | None
    reason: str


def change_of(change: record.Modification) -> Change:
    return Change(
        steps=change.steps,
        given=_texts(change.given),
        removed=_texts(change.removed),
        env=as_env(change.variables),
        args=None if change.arguments is None else _texts(change.arguments),
        borrowed=_texts(change.borrowed),
        dropped=_texts(change.dropped),
        added=_texts(change.added),
        pulled_in=change.pulled_in,
        mounted=_texts(change.mounted),
        upgraded=change.upgraded,
    )


def difference_of(difference: record.Difference) -> Difference:
    return Difference(kind=difference.kind, path=os.fsdecode(difference.path) or None)


def step_of(step: record.Divergence) -> Step:
    path = None if step.path is None else os.fsdecode(step.path)
    return Step(process=step.process, argv=_texts(step.argv), path=path, reason=step.reason)


def _texts(words: Iterable[bytes]) -> tuple[str, ...]:
    return tuple(map(os.fsdecode, words))
