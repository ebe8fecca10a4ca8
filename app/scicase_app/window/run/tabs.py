"""A tab that asks for its part of a run only when it is shown."""

from typing import Any

from PySide6.QtCore import Slot
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QTreeView, QWidget

from scicase_app.window.backend.graph_client import GraphService
from scicase_app.window.backend.graph_protocol import Question, Subject
from scicase_app.window.widgets.controls import column, having, named
from scicase_app.window.widgets.models import ProcessModel, stretch_first_column
from scicase_app.window.widgets.output_pane import OutputPane

_MOST_EXPANDED = 3000  # A tree lays out every row that is open.


class RunTab(QWidget):
    question: Question

    def __init__(self, service: GraphService) -> None:
        super().__init__()
        self.service = service
        self.subject: Subject | None = None
        self._asked: Subject | None = None

    def show_run(self, subject: Subject) -> None:
        if subject != self.subject:
            self.subject, self._asked = subject, None
            self.fill(None)
            self._ask()

    def fill(self, answer: Any) -> None:
        """Show the answer to `question`. It is None until one has come."""
        raise NotImplementedError

    def arguments(self) -> tuple[Any, ...]:
        return ()

    @Slot()
    def ask_again(self) -> None:
        self._asked = None
        self._ask()

    def showEvent(self, event: QShowEvent) -> None:
        self._ask()

    def _ask(self) -> None:
        if self.subject and self.subject != self._asked and self.isVisible():
            self._asked = self.subject
            self.service.ask(self.question, self.subject, self.arguments(), self.fill)


class OutputTab(RunTab):
    question = "output"

    def __init__(self, service: GraphService) -> None:
        super().__init__(service)
        self.pane = OutputPane("Output")
        self.setLayout(column(self.pane, margin=6))

    def fill(self, answer: Any) -> None:
        self.pane.clear()
        self.pane.setPlaceholderText("It printed nothing." if answer == "" else "")
        self.pane.add(answer or "")


class ProcessTab(RunTab):
    question = "processes"

    def __init__(self, service: GraphService) -> None:
        super().__init__(service)
        self.model = ProcessModel(self)
        self.tree = named(
            having(QTreeView(uniformRowHeights=True), alternatingRowColors=True), "Processes"
        )
        self.tree.setModel(self.model)
        stretch_first_column(self.tree.header())
        self.setLayout(column(self.tree, margin=6))

    def fill(self, answer: Any) -> None:
        self.model.show(answer or ())
        if self.model.rowCount(first := self.model.index(0, 0)) <= _MOST_EXPANDED:
            self.tree.expand(first)
