"""What has followed a step before: the steps that read what a step of its name wrote."""

from collections import defaultdict
from collections.abc import Collection

from scicase.history.pipeline import Pipeline, StepNode
from scicase.record import Recorded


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
