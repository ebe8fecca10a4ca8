"""What an interactive view asks of a run's graph."""

import os
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from scicase.api.diff import Diff, run_diff
from scicase.api.run import Run, stored_run
from scicase.arguments import as_paths
from scicase.atomic_write import save_file
from scicase.content.dispatch import preview
from scicase.content.model import Preview
from scicase.diagram.export import export, format_for
from scicase.diagram.facts import Facts, Inspection, Row
from scicase.diagram.layout import Metrics, Scene, direction_for, lay_out
from scicase.diagram.model import Openness, group_of
from scicase.errors import UsageError
from scicase.history.pipeline import Pipeline
from scicase.provenance.step_names import is_named
from scicase.repeat.always_run import mark_step
from scicase.repeat.lineage import Lineage
from scicase.repeat.options import RepeatOptions
from scicase.repeat.plan import Plan, plan
from scicase.repeat.request import Request
from scicase.text import printable
from scicase.views.graph import diagram_of


class Members(NamedTuple):
    """What a visible node, or the label of a link, stands for."""

    steps: tuple[int, ...]
    processes: frozenset[int]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]


class Explorer:
    """Lays out with Graphviz, so it belongs in a process that may be killed."""

    def __init__(self, run: Run, view: str, hide: Sequence[str], metrics: Metrics) -> None:
        self._run = stored_run(run)
        self._diagram = diagram_of(self._run, view, as_paths(hide))
        self._head, self._unit, self._reader = self._run.head, self._run.unit, self._run.reader
        self._members: tuple[Openness, dict[str, Members]] | None = None
        self._inspection = Inspection(self._diagram)
        self._metrics = metrics
        first = self._diagram.picture(Openness())
        self._direction = direction_for(first, metrics)  # Kept, or opening could turn the picture.
        self._scenes = {Openness(): lay_out(first, metrics, self._direction)}

    def scene(self, state: Openness, reveal: str | None) -> tuple[Openness, Scene]:
        if reveal in self._diagram.nodes and reveal:
            state = self._diagram.revealing(state, reveal)
        if state not in self._scenes:
            self._scenes[state] = lay_out(
                self._diagram.picture(state), self._metrics, self._direction
            )
        return state, self._scenes[state]

    def facts(self, node: str) -> Facts:
        facts = self._inspection.facts(node)
        version = self._inspection.version(node)
        if isinstance(facts.topic, int) and self._head.status != "running":
            process = self._diagram.sources.trace.processes[facts.topic - 1]
            marks = self._unit.always_run
            is_marked = any(
                is_named(start, mark, self._head.cwd) for mark in marks for start in process.execs
            )
            facts = facts._replace(is_always_run=is_marked if process.execs else None)
        if version is None:
            return facts
        if not (version.stored and version.digest):
            return facts._replace(preview=Preview("none", "Its bytes were not packed."))
        return facts._replace(
            preview=preview(version.path, version.size, self._reader.stream(version.digest))
        )

    def always_run(self, process: int, on: bool) -> None:
        execs = self._diagram.sources.trace.processes[process - 1].execs
        if on:
            mark_step(self._unit, b"%d" % process, True, self._run)
            return
        for mark in self._unit.always_run:
            if any(is_named(start, mark, self._head.cwd) for start in execs):
                self._unit.set_always_run([mark], False)

    def name(self, process: int) -> str:
        return printable(self._diagram.sources.names[process - 1].step)

    def members(self, state: Openness) -> dict[str, Members]:
        if self._members is None or self._members[0] != state:
            scene = self.scene(state, None)[1]
            shown = [placed.node for placed in scene.nodes if placed.node.role != "software"]
            drawn = {node.id for node in shown}
            names = {
                *(node.id for node in shown),
                *(route.link.files for route in scene.routes),
            } - {""}
            self._members = state, {name: self._members_of(name, drawn) for name in names}
        return self._members[1]

    def _members_of(self, name: str, drawn: set[str]) -> Members:
        diagram, sources = self._diagram, self._diagram.sources
        node, first = diagram.nodes[group_of(name)], sources.first_file
        parts = (
            [node]
            if name == node.id
            else [child for child in node.children if child.id not in drawn]
        )
        numbers = [number for part in parts for number in diagram.numbers(part)]
        files = [
            (n, sources.trace.versions[n - first])
            for n in numbers
            if n >= first and node.type == "file"
        ]
        return Members(
            self._inspection.heads(numbers),
            frozenset(number + 1 for number in numbers if number < first),
            tuple(os.fsdecode(version.path) for _, version in files if not version.writers),
            tuple(os.fsdecode(version.path) for n, version in files if n in sources.left_behind),
        )

    def names_for(self, path: str) -> list[str]:
        """The links that lead to an input, which the graph shows only by its own path."""
        from scicase.modify.links import names_for

        container = self._lineage.parent.container
        return [*map(os.fsdecode, names_for(container, [os.fsencode(path)]))]

    def inputs_for(self, name: str, files: Sequence[str]) -> dict[str, str]:
        """Which of a node's inputs the dropped files replace. In a group, those of their names."""
        node = self._diagram.nodes[group_of(name)]
        script = self._inspection.facts(node.id).input if node.type == "process" else None
        inputs = (script,) if script else self._members_of(node.id, set()).inputs
        if len(inputs) == len(files) == 1:
            return {inputs[0]: files[0]}
        if not inputs:
            raise UsageError(
                "That is no input of the run.", "Drop the file on data or on a script."
            )
        replacements = {}
        for file in files:
            namesakes = [
                path for path in inputs if os.path.basename(path) == os.path.basename(file)
            ]
            if len(namesakes) != 1:
                problem = (
                    f"It is not clear which of these files {printable(os.path.basename(file))} "
                    "replaces."
                )
                raise UsageError(problem, "Open the group, and drop it on one of them.")
            replacements[namesakes[0]] = file
        return replacements

    @cached_property
    def _lineage(self) -> Lineage:
        return Lineage(self._run)

    def plan(self, options: RepeatOptions) -> Plan:
        """As `Sciunit.plan`, but the run is read only once."""
        return plan(self._lineage, Request(options))

    def search(self, text: str) -> list[Row]:
        return self._inspection.search(text)

    def export(self, state: Openness, path: str) -> str:
        save_file(
            path, [export(self._diagram, state, self._head, format_for(path), self._direction)]
        )
        return path

    def save(self, node: str, path: str) -> str:
        version = self._inspection.version(node)
        assert version is not None
        assert version.digest is not None
        save_file(path, self._reader.stream(version.digest))
        return path


def merged_scene(diff: Diff, metrics: Metrics) -> Scene:
    picture = run_diff(diff).picture()
    return lay_out(picture, metrics, direction_for(picture, metrics))


def steps_of(run: Run) -> list[tuple[str, int]]:
    """The name and the id of each that touches the user's files."""
    stages = Pipeline(stored_run(run).recorded()).stages
    return [
        (s.name, s.process.id)
        for s in stages
        if s.is_meaningful and s.process.execs and (s.driver or not stages[1:])
    ]
