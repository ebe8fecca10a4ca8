"""The graph page's state: which view, what is open, what is selected, and the way back."""

from collections.abc import Sequence
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal, Slot

from scicase.diagram.layout import Metrics, Scene
from scicase.diagram.model import Openness, group_of
from scicase_app.window.details import RunDetails
from scicase_app.window.graph.protocol import Question, Reply, Request, Subject
from scicase_app.window.graph.service import GraphService
from scicase_app.window.jobs import Failure


class Arrival(NamedTuple):
    scene: Scene
    is_new: bool  # Of another run or view, so nothing glides.
    anchor: str | None  # It keeps its place on screen.
    revealed: str | None  # It is brought into view.


class Navigator(QObject):
    drawing = Signal()  # A first picture is on its way.
    arrived = Signal(object)
    unavailable = Signal(object)
    selection_changed = Signal(object)
    facts_changed = Signal(object)  # Facts, or None.
    details_loaded = Signal(object)
    found = Signal(object)
    saved = Signal(object)
    failed = Signal(object)

    def __init__(self, metrics: Metrics, parent: QObject) -> None:
        super().__init__(parent)
        self.service = GraphService(metrics, self)
        self.service.answered.connect(self._answered)
        self.subject: Subject | None = None
        self.selection: tuple[str, ...] = ()
        self.state = Openness()
        self._shown: Subject | None = None
        self._anchor: str | None = None
        self._undo: list[tuple[Openness, str | None]] = []
        self._redo: list[tuple[Openness, str | None]] = []

    def show(self, subject: Subject) -> None:
        if subject != self.subject:
            is_other_run = self.subject is None or subject[:3] != self.subject[:3]
            self.subject, self._undo, self._redo = subject, [], []
            self._shown = None
            self.select(())
            self.drawing.emit()
            self._go(Openness(), None)
            if is_other_run:
                self.details_loaded.emit(RunDetails())
                self._ask("details")

    @Slot(object)
    def toggle(self, node: str) -> None:
        """Open a closed group, or close an open one."""
        self._remember(node)
        opened, picked = self.state
        self._go(Openness(opened ^ {node}, picked), node)

    @Slot(object)
    def reveal(self, node: str) -> None:
        self._remember(None)
        self._go(self.state, None, reveal=node)
        self.select([node])

    @Slot()
    def close_all(self) -> None:
        self._remember(None)
        self._go(Openness(), None)

    @Slot()
    def undo(self) -> None:
        self._travel(self._undo, self._redo)

    @Slot()
    def redo(self) -> None:
        self._travel(self._redo, self._undo)

    @Slot(object)
    def select(self, nodes: Sequence[str]) -> None:
        self.selection = tuple(nodes)
        self.selection_changed.emit(self.selection)
        if nodes:
            self._ask("facts", group_of(nodes[-1]))
        else:
            self.facts_changed.emit(None)

    @Slot(str)
    def search(self, text: str) -> None:
        self._ask("search", text)

    def export(self, path: str) -> None:
        self._ask("export", self.state, path)

    def save(self, node: str, path: str) -> None:
        self._ask("save", node, path)

    def _remember(self, anchor: str | None) -> None:
        self._undo.append((self.state, anchor))
        self._redo.clear()

    def _travel(
        self, source: list[tuple[Openness, str | None]], target: list[tuple[Openness, str | None]]
    ) -> None:
        if source:
            state, anchor = source.pop()
            target.append((self.state, anchor))
            self._go(state, anchor)

    def _go(self, state: Openness, anchor: str | None, reveal: str | None = None) -> None:
        self.state, self._anchor = state, anchor
        self._ask("scene", state, reveal)

    def _ask(self, question: Question, *arguments: object) -> None:
        if self.subject:
            self.service.ask(Request(question, self.subject, arguments))

    @Slot(object, object)
    def _answered(self, request: Request, reply: Reply) -> None:
        is_write = request.question in ("export", "save")
        compared = slice(3 if request.question == "details" else None)
        if not (is_write or (self.subject and request.subject[compared] == self.subject[compared])):
            return
        if reply.failure:
            is_first = request.question == "scene" and self._shown != self.subject
            (self.unavailable if is_first else self.failed).emit(Failure(*reply.failure))
        elif is_write:
            self.saved.emit(reply.value)
        elif request.question == "details":
            self.details_loaded.emit(reply.value)
        elif request.question == "search":
            self.found.emit(reply.value)
        elif request.question == "facts":
            if self.selection:
                self.facts_changed.emit(reply.value)
        else:
            self.state, scene = reply.value
            is_new, self._shown = self._shown != self.subject, self.subject
            self.arrived.emit(Arrival(scene, is_new, self._anchor, request.arguments[1]))
