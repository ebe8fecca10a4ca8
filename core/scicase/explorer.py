"""What an interactive view asks of a graph. It serves the window, and is not public API."""

from collections.abc import Sequence

from scicase.api.run import Run
from scicase.diagram.export import export, format_for
from scicase.diagram.facts import Facts, Inspection, Row
from scicase.diagram.layout import Metrics, Scene, direction_for, lay_out
from scicase.diagram.model import Openness
from scicase.diagram.preview import Preview, preview
from scicase.saving import save_file


class Explorer:
    """Lays out with Graphviz, so it belongs in a process that may be killed."""

    def __init__(self, run: Run, view: str, hide: Sequence[str], metrics: Metrics) -> None:
        graph = run.graph(view, hide=hide)
        self._diagram, self._head = graph._diagram, graph._head
        self._reader = run._store.reader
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
        if version is None:
            return facts
        if not (version.stored and version.digest):
            return facts._replace(preview=Preview("none", "Its bytes were not packed."))
        return facts._replace(
            preview=preview(version.path, version.size, self._reader.stream(version.digest))
        )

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
