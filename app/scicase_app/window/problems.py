"""Tells the user what went wrong, and offers what would mend it."""

import os

from PySide6.QtCore import Qt, Signal, Slot
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from scicase.frontend.repeats import WrongSupplyError
from scicase.frontend.text import printable
from scicase_app.window.backend.job_protocol import Task
from scicase_app.window.backend.messages import Failure
from scicase_app.window.widgets.controls import button, column
from scicase_app.window.widgets.labels import Banner

_FOR_LACKING = "Choose your copy of it, or let Scicase take it from the same place on this machine."
_AFTER_BORROWING = "This machine does not have it as it was. Choose your copy of it."
_FOR_TRUST = "Go on only if you trust its authors. That is remembered for this sciunit."
_FOR_ANOTHER_FILE = "Choose the original. To run with another file, click it and press Replace."


def tell(parent: QWidget | None, icon: QMessageBox.Icon, text: str, more: str) -> None:
    box = QMessageBox(icon, "Scicase", f"{text}\n\n{more}", QMessageBox.StandardButton.Ok, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def confirm(parent: QWidget, question: str, more: str) -> bool:
    choices = QMessageBox.StandardButton
    box = QMessageBox(
        QMessageBox.Icon.Question,
        "Scicase",
        f"{question}\n\n{more}",
        choices.Yes | choices.Cancel,
        parent,
    )
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(choices.Cancel)
    return box.exec() == choices.Yes


class ProblemBar(QWidget):
    task_wanted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._retry: tuple[Task, Failure] | None = None
        self.choose = button(
            "Choose file…", "Repeat again, with your copy", self._choose, primary=True
        )
        self.borrow = button(
            "Borrow", "Repeat again, taking what is lacking from this machine", self._borrow
        )
        self.trust = button(
            "Trust and repeat", "Run it without a sandbox, now and later", self._trust
        )
        self.banner = Banner(
            self.choose, self.borrow, self.trust, button("Dismiss", "Hide this message", self.hide)
        )
        self.setLayout(column(self.banner, margin=6))
        self.hide()

    def show_failure(self, failure: Failure, task: Task | None = None) -> None:
        if failure.is_fault:
            tell(self.window(), QMessageBox.Icon.Critical, failure.problem, failure.remedy)
            return
        remedy, earlier = failure.remedy, self._retry
        self._retry = None
        if task and task.method == "repeat" and failure.lacking:
            self._retry = task, failure
            remedy = _AFTER_BORROWING if task.options.get("borrow") else _FOR_LACKING
        elif task and failure.needs_trust:
            self._retry, remedy = (task, failure), _FOR_TRUST
        elif failure.kind is WrongSupplyError:
            self._retry, remedy = earlier, _FOR_ANOTHER_FILE
        self.banner.say("bad", failure.problem, [remedy], unfolded=True)
        lacks = None if failure.needs_trust else self._retry
        self.choose.setVisible(lacks is not None)
        self.borrow.setVisible(lacks is not None and not lacks[0].options.get("borrow"))
        self.trust.setVisible(failure.needs_trust)
        self.show()

    @Slot()
    def _choose(self) -> None:
        if self._retry:
            task, failure = self._retry
            path = failure.lacking[0]
            title = f"Your copy of {printable(os.path.basename(path))}"
            if not (file := QFileDialog.getOpenFileName(self, title, printable(path))[0]):
                return
            if failure.is_checked:
                self._again(supply=[*task.options.get("supply", ()), file])
            else:
                self._again(give={**task.options.get("give", {}), path: file})

    @Slot()
    def _borrow(self) -> None:
        self._again(borrow=True)

    @Slot()
    def _trust(self) -> None:
        self._again(trust=True)

    def _again(self, **more: object) -> None:
        if self._retry:
            task = self._retry[0]
            self.hide()
            options = {name: value for name, value in task.options.items() if name != "fast"}
            self.task_wanted.emit(task._replace(options=options | more))
