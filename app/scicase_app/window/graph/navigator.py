"""The graph page's state: which view, what is open, what is selected, and the way back."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from PySide6.QtCore import QObject, QTimer, Signal, Slot

from scicase.frontend.diagrams import Facts, Openness, Scene, group_of
from scicase_app.window.backend.graph_client import GraphService, Then
from scicase_app.window.backend.graph_protocol import Question, Subject
from scicase_app.window.backend.messages import Failure

_REDRAW_MS = 600  # After each picture of a run that is going on.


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
    found = Signal(object)
    saved = Signal(object)

    def __init__(self, service: GraphService, parent: QObject) -> None:
        super().__init__(parent)
        self.service = service
        self.subject: Subject | None = None
        self.selection: tuple[str, ...] = ()
        self.state = Openness()
        self.is_drawn = False
        self._undo: list[tuple[Openness, str | None]] = []
        self._redo: list[tuple[Openness, str | None]] = []
        self._redraw = QTimer(self, singleShot=True, interval=_REDRAW_MS)
        self._redraw.timeout.connect(self._catch_up)

    def show(self, subject: Subject) -> None:
        old = self.subject
        if old is not None and old._replace(revision=subject.revision) == subject:
            return
        is_growing = old is not None and old.run_key == (subject.unit, subject.run, "running")
        self.subject, self._undo, self._redo, self.is_drawn = subject, [], [], False
        self._redraw.stop()
        self.select(())
        if not is_growing:
            self.drawing.emit()
        self._go(Openness(), None)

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
        if nodes:
            self.ask("facts", (group_of(nodes[-1]),), self._show_facts)
        else:
            self.facts_changed.emit(None)
        self.selection_changed.emit(self.selection)

    @Slot(str)
    def search(self, text: str) -> None:
        self.ask("search", (text,), self.found.emit)

    def export(self, path: str) -> None:
        self.ask("export", (self.state, path), self.saved.emit)

    def save(self, node: str, path: str) -> None:
        self.ask("save", (node, path), self.saved.emit)

    def ask(self, question: Question, arguments: tuple[Any, ...], then: Then | None = None) -> None:
        if self.subject:
            self.service.ask(question, self.subject, arguments, then)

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
        self.state = state
        if self.subject:
            arrive = partial(self._arrive, anchor, reveal)
            self.service.ask("scene", self.subject, (state, reveal), arrive, self._fail)

    def _arrive(
        self, anchor: str | None, reveal: str | None, answer: tuple[Openness, Scene]
    ) -> None:
        self.state, scene = answer
        is_new, self.is_drawn = not self.is_drawn, True
        self.arrived.emit(Arrival(scene, is_new, anchor, reveal))
        self._keep_up()

    def _fail(self, failure: Failure) -> None:
        if not self._keep_up():
            (self.service.failed if self.is_drawn else self.unavailable).emit(failure)

    def _keep_up(self) -> bool:
        if is_running := self.subject is not None and self.subject.status == "running":
            self._redraw.start()
        return is_running

    @Slot()
    def _catch_up(self) -> None:
        """Ids shift as the graph grows, so it stands still while the user is looking into it."""
        if self.selection or self.state != Openness():
            self._keep_up()
        elif self.subject:
            self.subject = self.subject._replace(revision=self.subject.revision + 1)
            self.is_drawn = False
            self._go(Openness(), None)

    def _show_facts(self, facts: Facts) -> None:
        if self.selection:
            self.facts_changed.emit(facts)
