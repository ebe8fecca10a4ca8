"""What has followed a step before: the steps that read what a step of its name wrote."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from scicase.history.pipeline import Pipeline, StepNode
from scicase.record import Recorded
from scicase.repeat.lineage import Lineage
from scicase.repeat.options import RepeatOptions
from scicase.repeat.request import Request, prepare
from scicase.store.stored_run import StoredRun, every_run

_RUNS_LOOKED_AT, _MOST_SUGGESTIONS = 200, 10


def plain_name(stage: StepNode) -> str:
    """Without the name of the pipeline's stage that it is the command of."""
    return stage.name.rpartition(": ")[2] if stage.driver is None else stage.name


def last_names(run: Recorded) -> set[str]:
    """Of the steps that left files which no other step of the run read."""
    stages = Pipeline(run).stages
    read = {name for stage in stages for name in stage.reads}
    return {plain_name(stage) for stage in stages if stage.writes.keys() - read}


def followers(run: Recorded, names: Collection[str]) -> dict[str, int]:
    """By name, with the id of the first such process."""
    stages, writers, found = Pipeline(run).stages, defaultdict(set), dict[str, int]()
    for stage in stages:
        for path in stage.writes:
            writers[path].add(stage)
    for stage in stages:
        feeders = {*stage.feeders, *(writer for path in stage.reads for writer in writers[path])}
        if not stage.is_driver and any(f is not stage and plain_name(f) in names for f in feeders):
            found.setdefault(plain_name(stage), stage.process.id)
    return found


class Follower(NamedTuple):
    """A step that has followed in `runs` runs, and its process in the latest of them."""

    name: str
    runs: int
    latest: StoredRun
    process: int


def next_steps(run: StoredRun, only: Sequence[bytes]) -> list[Follower]:
    """The steps of any sciunit that have followed the last steps of that run, or of that part."""
    part = prepare(Lineage(run), Request(RepeatOptions.of(only=only))).reference
    names, counts, latest = last_names(part), Counter[str](), dict[str, tuple[StoredRun, int]]()
    if not names:
        return []
    candidates = [
        other
        for other in every_run(run.store)
        if other.head.status == "finished" and other.head.kind != "exact" and not other.head.point
    ]
    candidates.sort(key=lambda other: other.head.started, reverse=True)
    for other in candidates[:_RUNS_LOOKED_AT]:
        head = other.head
        if head.packed and head.kind != "imported" and not head.derived:  # So it can be cut.
            for name, process in followers(other.unloaded().recorded(), names).items():
                counts[name] += 1
                latest.setdefault(name, (other, process))
    commonest = counts.most_common(_MOST_SUGGESTIONS)
    return [Follower(name, count, *latest[name]) for name, count in commonest]
