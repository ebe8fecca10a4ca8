"""The public data classes that hold a Run. The others lie beside the code that fills them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from scicase.api.run import Run, stored_run

if TYPE_CHECKING:
    from scicase.repeat.plan import Plan


@dataclass(frozen=True, kw_only=True)
class LogEntry:
    """One run, or with a `fold` several. `change` is what the edge from `parent` says.

    It hangs from the nearest entry above that is less deep; or, if it `continues`, as deep.
    """

    runs: tuple[Run, ...]
    parent: str | None
    change: str
    depth: int
    continues: bool
    fold: Literal["repeats", "stretch", "sweep"] | None


@dataclass(frozen=True, kw_only=True)
class Analogy:
    """`mapped` and `unmapped` are sentences. With nothing mapped, there is no `plan`."""

    mapped: tuple[str, ...]
    unmapped: tuple[str, ...]
    plan: "Plan | None"
    run: Run | None


@dataclass(frozen=True, kw_only=True)
class Match:
    """`processes` are the ids of the run's steps that match."""

    run: Run
    processes: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Point:
    """One that is `resumed` had been done before. `problem` says why one has `failed`.

    `reused` has the commands of the steps that did not run, and whose earlier results stand in.
    """

    values: Mapping[str, str] = field(hash=False)
    state: Literal["done", "resumed", "failed", "not-run"]
    run: Run | None
    problem: str
    reused: tuple[str, ...] = ()


@dataclass(frozen=True)
class Part:
    """A run, or "SCIUNIT:RUN"; with `only`, just those steps of it. `name` is the stage's."""

    run: Run | str
    only: tuple[str | int, ...] = ()
    name: str | None = None


@dataclass(frozen=True, kw_only=True)
class Suggestion:
    """A step that has followed in `count` runs. `part` is its latest."""

    name: str
    count: int
    part: Part


@dataclass(frozen=True, kw_only=True)
class Use:
    """The `files` that a run of that sciunit read, and their package if they have one."""

    unit: str
    run: Run
    name: str | None
    version: str | None
    manager: str | None
    files: tuple[str, ...]


def log_entries(
    runs: Sequence[Run],
    keep: Collection[str] = (),
    fold: bool = True,
    only: Collection[str] | None = None,
) -> list[LogEntry]:
    """The rows of `history.log.arrange`, with these very Run objects in them."""
    from scicase.history.log import arrange

    by_id = {run.id: run for run in runs}
    return [
        LogEntry(
            runs=tuple(by_id[run.name] for run in row.runs),
            parent=row.runs[0].parent_name,
            change=row.change,
            depth=row.depth,
            continues=row.continues,
            fold=row.fold,
        )
        for row in arrange([*map(stored_run, runs)], keep, fold, only)
    ]
