"""Which step of one run is which of another, going by their labels."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable

from scicase.history.pipeline import Pipeline, StepNode
from scicase.provenance.labels import label_runs

Commands = dict[StepNode, tuple[bytes, ...]]


def commands_of(a: Pipeline, b: Pipeline) -> Commands:
    """Each step's arguments, without pids, temporary names or the run's own folder."""
    commands: Commands = {}
    for pipeline, labels in zip((a, b), label_runs(a.run, b.run), strict=True):
        inside = pipeline.cwd.rstrip(b"/") + b"/"
        for step in pipeline.stages:
            execs = labels.processes[step.process.id - 1]
            argv = execs[0][1] if isinstance(execs, tuple) and execs else ()
            commands[step] = tuple(w if inside == b"/" else w.replace(inside, b"") for w in argv)
    return commands


def pair_by_label(a: Pipeline, b: Pipeline, commands: Commands) -> dict[StepNode, StepNode]:
    """Namesakes are told apart by their arguments and files, and last by their order."""
    keys: list[Callable[[StepNode], Hashable]] = [
        lambda s: (s.name, commands[s], frozenset(s.writes), frozenset(s.reads)),
        lambda s: (s.name, frozenset(s.writes) or commands[s]),
        lambda s: (s.name, commands[s]),
        lambda s: (s.name, frozenset(s.reads) or s),
        lambda s: s.name,
        lambda s: s.driver is None or s,
    ]
    pairs: dict[StepNode, StepNode] = {}
    for key in keys:
        taken = set(pairs.values())
        waiting: dict[Hashable, deque[StepNode]] = defaultdict(deque)
        for step in b.stages:
            if step not in taken:
                waiting[key(step)].append(step)
        for step in a.stages:
            if step not in pairs and (queue := waiting.get(key(step))):
                pairs[step] = queue.popleft()
    return pairs
