"""A run as its steps and the user's files, which is the level at which runs are matched."""

from collections import defaultdict
from dataclasses import dataclass, field

from scicase.diagram.model import Role
from scicase.diagram.sources import Sources
from scicase.diagram.steps import find_steps
from scicase.provenance.inputs import relative
from scicase.provenance.roles import Roles
from scicase.record import Process, Recorded

Digests = dict[bytes, set[str | None]]
"""For each relative path, those of its versions."""


@dataclass(eq=False)
class StepNode:
    """A step with all its helpers. A driver stands for itself alone."""

    process: Process
    name: str
    driver: "StepNode | None"
    is_driver: bool
    is_meaningful: bool
    script: bytes | None
    reads: Digests = field(default_factory=lambda: defaultdict(set))
    writes: Digests = field(default_factory=lambda: defaultdict(set))
    software: dict[bytes, str | None] = field(default_factory=dict)
    # Files that were gone at the end often have made-up names, so they count as pipes do.
    passed: list[str] = field(default_factory=list)  # The digests of those that it read.
    feeders: dict["StepNode", bool] = field(default_factory=dict)  # And whether by a real pipe.


class Pipeline:
    def __init__(self, run: Recorded) -> None:
        self.run = run
        self.cwd = run.container.launch.cwd
        self.stages: list[StepNode] = []
        self.roles: dict[bytes, Role] = {}
        self.digests: Digests = defaultdict(set)
        self.originals: set[bytes] = set()  # Read as they were before the run.
        if run.trace.processes:
            sources = Sources(run, lambda path: False)
            owners = self._find_steps(sources)
            self._follow_files(sources, owners)
            for pipe in run.trace.pipes:
                for reader in {owners[n - 1] for n in pipe.readers}:
                    writers = {owners[n - 1] for n in pipe.writers} - {reader}
                    reader.feeders.update(dict.fromkeys(writers, True))

    def _find_steps(self, sources: Sources) -> list[StepNode]:
        """Collect the steps. Return, for each process, the step that it lies in."""
        steps, owners = find_steps(sources), list[StepNode]()
        versions = sources.trace.versions
        for n, process in enumerate(sources.trace.processes):
            if steps.owner[n] != n:
                owners.append(owners[steps.owner[n]])
                continue
            script = sources.names[n].script
            step = StepNode(
                process=process,
                name=sources.names[n].step,
                driver=owners[process.parent - 1] if process.parent else None,
                is_driver=False,
                is_meaningful=n in steps.meaningful,
                script=None if script is None else relative(versions[script].path, self.cwd),
            )
            if step.driver and step.is_meaningful:
                step.driver.is_driver = True
            owners.append(step)
            self.stages.append(step)
        return owners

    def _follow_files(self, sources: Sources, owners: list[StepNode]) -> None:
        trace, first, roles = sources.trace, sources.first_file, Roles(self.run.container)
        left = {entry.path for entry in self.run.results.written}
        readers: dict[int, set[StepNode]] = defaultdict(set)
        for process in trace.processes:
            for index in process.reads:
                readers[index].add(owners[process.id - 1])
        for index, version in enumerate(trace.versions):
            name, role = relative(version.path, self.cwd), sources.leaves[first + index].role
            writers = {owners[n - 1] for n in version.writers}
            if role == "software":
                if not roles.is_bookkeeping(version.path, written=bool(version.writers)):
                    for reader in readers[index]:
                        reader.software[name] = version.digest
            elif writers and version.path not in left:
                for reader in readers[index] - writers:
                    reader.passed.append(version.digest or "")
                    reader.feeders |= {w: False for w in writers if w not in reader.feeders}
            elif writers or readers[index]:
                self.roles[name] = role
                self.digests[name].add(version.digest)
                if not writers:
                    self.originals.add(name)
                for writer in writers:
                    writer.writes[name].add(version.digest)
                for reader in readers[index] - writers:
                    reader.reads[name].add(version.digest)
