"""Shows what an analogy would change, and what it cannot map, before anything runs."""

import shlex
from collections.abc import Sequence

from PySide6.QtCore import Signal, Slot
from PySide6.QtWidgets import QCheckBox, QDialog, QFormLayout, QWidget

from scicase import Run
from scicase_app.window.backend.graph_client import GraphService
from scicase_app.window.backend.graph_protocol import of_the_unit
from scicase_app.window.backend.job_protocol import Task
from scicase_app.window.backend.messages import Failure
from scicase_app.window.variants.run_box import RunBox
from scicase_app.window.widgets.controls import button, column, copy_to_clipboard, row
from scicase_app.window.widgets.labels import Banner, plain_label

_MOST_LINES = 8


class AnalogyDialog(QDialog):
    task_wanted = Signal(object)

    def __init__(
        self,
        service: GraphService,
        unit: str,
        runs: Sequence[Run],
        chosen: Sequence[str],
        parent: QWidget,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Apply a change to another run")
        self._service, self._unit = service, unit
        self.boxes = RunBox("The change from"), RunBox("To"), RunBox("Made on")
        self.mapped, self.unmapped = Banner(), Banner()
        self.outlook = plain_label()
        self.borrow = QCheckBox("Borrow files that the container lacks from this machine")
        self.start = button("Run it", "Repeat with these changes", self._start, primary=True)
        fields = QFormLayout()
        for box, run in zip(self.boxes, chosen, strict=True):
            box.offer(runs, run)
            box.activated.connect(self._ask)
            fields.addRow(box.accessibleName(), box)
        copy = button("Copy command", "The same analogy, for a terminal", self._copy)
        buttons = row(copy, None, button("Cancel", "Run nothing", self.reject), self.start)
        parts = fields, self.mapped, self.unmapped, self.outlook, None, self.borrow, buttons
        self.setLayout(column(*parts, margin=14))
        self.resize(720, 440)
        self.finished.connect(self._forget)
        self._ask()

    @property
    def _runs(self) -> tuple[str, ...]:
        return tuple(box.run for box in self.boxes)

    @Slot()
    def _ask(self) -> None:
        self._say("Matching…")
        self._service.ask("analogy", of_the_unit(self._unit), self._runs, self._show, self._refuse)

    @Slot()
    def _forget(self) -> None:
        self._service.forget("analogy")

    def _say(self, words: str) -> None:
        self.mapped.hide()
        self.unmapped.hide()
        self.outlook.setText(words)
        self.start.setEnabled(False)

    def _show(self, answer: tuple[Sequence[str], Sequence[str], str]) -> None:
        mapped, unmapped, outlook = answer
        self._say(outlook or f"Nothing of that change applies to {self._runs[2]}.")
        if mapped:
            self.mapped.say("good", f"In {self._runs[2]}", _first(mapped), unfolded=True)
        if unmapped:
            self.unmapped.say("warning", "Not mapped", _first(unmapped), unfolded=True)
        self.start.setEnabled(bool(mapped))

    def _refuse(self, failure: Failure) -> None:
        self._say(f"{failure.problem} {failure.remedy}")

    @Slot()
    def _start(self) -> None:
        title, options = f"Changing {self._runs[2]} by analogy", {"borrow": self.borrow.isChecked()}
        self.task_wanted.emit(Task(self._unit, title, "analogy", self._runs, options))
        self.accept()

    @Slot()
    def _copy(self) -> None:
        flags = ["--borrow"] * self.borrow.isChecked()
        copy_to_clipboard(
            shlex.join(["scicase", "--unit", self._unit, "analogy", *self._runs, *flags])
        )


def _first(lines: Sequence[str]) -> list[str]:
    more = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], *[f"And {more:,} more."] * (more > 0)]
