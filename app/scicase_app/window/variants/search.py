"""Narrows the list of runs, by words and by an example."""

from PySide6.QtCore import QTimer, Signal, Slot
from PySide6.QtWidgets import QLineEdit, QToolButton, QWidget

from scicase.frontend.text import counted
from scicase_app.window.backend.graph_client import GraphService
from scicase_app.window.backend.graph_protocol import of_the_unit
from scicase_app.window.backend.messages import Failure
from scicase_app.window.variants.questions import Example
from scicase_app.window.widgets.controls import column, having, named, row
from scicase_app.window.widgets.labels import plain_label

_PAUSE_MS = 250
_HELP = "Words, and tag:  user:  after:  before:  file:  program:  verdict:"


class RunSearch(QWidget):
    changed = Signal()

    def __init__(self, service: GraphService) -> None:
        super().__init__()
        self._service = service
        self._unit = ""
        self._example: Example | None = None
        self.found: dict[str, tuple[int, ...]] | None = None  # None while nothing is looked for.
        self.field = named(
            QLineEdit(placeholderText="Search the runs", clearButtonEnabled=True), "Search the runs"
        )
        self.field.setToolTip(_HELP)
        self.status = plain_label(faint=True)
        self.clear = having(QToolButton(autoRaise=True), text="Clear", toolTip="Show all runs")
        self.setLayout(column(self.field, row((self.status, 1), self.clear)))
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self.refresh)
        self.field.textChanged.connect(self._wait)
        self.clear.clicked.connect(self._forget)
        self._say("")

    def show_unit(self, unit: str) -> None:
        if unit != self._unit:
            self._unit = unit
            self._forget()

    @Slot(object)
    def look_for(self, example: Example) -> None:
        self._example = example
        self.refresh()

    @Slot()
    def refresh(self) -> None:
        if self._is_asked:
            arguments = self.field.text(), self._example
            self._service.ask("find", of_the_unit(self._unit), arguments, self._show, self._refuse)
        elif self.found is not None or self.status.text():
            self.found = None
            self._say("")
            self.changed.emit()

    @property
    def _is_asked(self) -> bool:
        return bool(self.field.text().strip() or self._example)

    @Slot()
    def _wait(self) -> None:
        self._pause.start()

    @Slot()
    def _forget(self) -> None:
        self._example = None
        self.field.clear()
        self.refresh()

    def _show(self, found: dict[str, tuple[int, ...]]) -> None:
        if self._is_asked:
            self.found = found
            like = f" with those steps of {self._example[0]}" if self._example else ""
            self._say(f"Found {counted(len(found), 'run')}{like}.")
            self.changed.emit()

    def _refuse(self, failure: Failure) -> None:
        if self._is_asked:
            self._say(f"{failure.problem} {failure.remedy}")

    def _say(self, text: str) -> None:
        self.status.setText(text)
        self.status.setVisible(bool(text))
        self.clear.setVisible(bool(text))
