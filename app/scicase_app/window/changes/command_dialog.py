"""Other arguments and variables for a repeat, and its switches."""

import os
import shlex

from PySide6.QtCore import Signal, Slot
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QPlainTextEdit,
    QWidget,
)

from scicase import ScicaseError, UsageError
from scicase.frontend.repeats import RepeatOptions
from scicase.frontend.text import printable
from scicase_app.window.backend.run_details import Command
from scicase_app.window.experiment import variables_in
from scicase_app.window.widgets.controls import button, column, having, named, row
from scicase_app.window.widgets.labels import Banner, plain_label
from scicase_app.window.widgets.models import RowModel, plain_table

_BACKENDS = {
    None: "The first that works",
    "namespace": "Namespace: a sandbox",
    "redirect": "Redirect: no sandbox",
}


class CommandDialog(QDialog):
    edited = Signal(object)  # The RepeatOptions.

    def __init__(self, command: Command, draft: RepeatOptions, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Arguments and variables")
        self._command, self._draft, self._give = command, draft, dict(draft.give)
        self._shown = _one_line(command.argv[1:] if draft.args is None else draft.args)
        self.arguments = named(QLineEdit(self._shown), "Arguments")
        self.add_file = button(
            "Add file…", "Bring in a file of yours, as an argument", self._add_file
        )
        lines = (name if value is None else f"{name}={value}" for name, value in draft.env.items())
        self.variables = named(
            QPlainTextEdit("\n".join(lines), tabChangesFocus=True), "Variables to change"
        )
        self.variables.setPlaceholderText("One a line, such as SEED=2. A name alone unsets it.")
        self._recorded = sorted(
            (printable(n), printable(v)) for n, v in command.environment.items()
        )
        model = RowModel(self, ("Name", "Value"))
        model.show(self._recorded)
        self.recorded = plain_table(model, "Recorded variables")
        self.recorded.setToolTip("Double-click one to change it")
        self.recorded.horizontalHeader().setStretchLastSection(True)
        self.recorded.setColumnWidth(0, 180)
        self.reuse = having(
            QCheckBox("Reuse steps that the change does not affect"), checked=draft.reuse
        )
        self.borrow = having(
            QCheckBox("Borrow files that the container lacks from this machine"),
            checked=draft.borrow,
        )
        self.network = having(QCheckBox("Allow the network"), checked=draft.network)
        self.mounts = named(QPlainTextEdit("\n".join(draft.mount), tabChangesFocus=True), "Mounts")
        self.mounts.setPlaceholderText(
            "One a line, as HOST or HOST:INSIDE. Read-only, unless :rw follows."
        )
        self.add_mount = button(
            "Add folder…", "Let the repeat see a folder of this machine", self._add_mount
        )
        self.backend = named(QComboBox(), "Back end")
        self.backend.addItems(list(_BACKENDS.values()))
        self.backend.setCurrentText(_BACKENDS[draft.backend])
        self.use = button("Use these", "Keep them for the next repeat", self._use, primary=True)
        self.problem = Banner()
        fields = QFormLayout()
        fields.addRow("Program", plain_label(printable(command.argv[0])))
        fields.addRow("Arguments", row((self.arguments, 1), self.add_file))
        fields.addRow("Variables", self.variables)
        fields.addRow("Recorded", self.recorded)
        fields.addRow("Mounts", row((self.mounts, 1), self.add_mount))
        fields.addRow("Back end", row(self.backend, None))
        fields.addRow("", column(self.reuse, self.borrow, self.network))
        self.variables.setFixedHeight(self.fontMetrics().height() * 3 + 14)
        self.mounts.setFixedHeight(self.fontMetrics().height() * 2 + 14)
        cancel = button("Cancel", "Leave them as they were", self.reject)
        self.setLayout(column(fields, self.problem, row(None, cancel, self.use), margin=14))
        self.resize(680, 560)
        self.arguments.returnPressed.connect(self._use)
        self.recorded.doubleClicked.connect(self._take_recorded)

    @Slot()
    def _take_recorded(self) -> None:
        self.variables.appendPlainText("=".join(self._recorded[self.recorded.currentIndex().row()]))
        self.variables.setFocus()

    @Slot()
    def _add_file(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "A file to bring in")[0]:
            self._give[path] = os.path.abspath(path)
            self.arguments.insert(
                f" {shlex.quote(path)}" if self.arguments.text() else shlex.quote(path)
            )

    @Slot()
    def _add_mount(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "A folder to mount"):
            self.mounts.appendPlainText(folder)

    @Slot()
    def _use(self) -> None:
        try:
            self.edited.emit(self._read())
        except ScicaseError as error:
            self.problem.say("bad", error.problem, [error.remedy], unfolded=True)
        else:
            self.accept()

    def _read(self) -> RepeatOptions:
        args, recorded = self._draft.args, self._command.environment
        if self.arguments.text() != self._shown:
            try:
                args = tuple(shlex.split(self.arguments.text().replace(_NEWLINE, "\n")))
            except ValueError:
                raise UsageError("A quote in the arguments is never closed.", "Close it.") from None
        lines = [line.strip() for line in self.variables.toPlainText().splitlines()]
        env: dict[str, str | None] = dict.fromkeys(line for line in lines if line.isidentifier())
        env |= variables_in("\n".join(line for line in lines if not line.isidentifier()))
        return RepeatOptions(
            give=self._give,
            env={name: value for name, value in env.items() if value != recorded.get(name)},
            args=None if args == self._command.argv[1:] else args,
            reuse=self.reuse.isChecked(),
            borrow=self.borrow.isChecked(),
            network=self.network.isChecked(),
            mount=tuple(filter(None, map(str.strip, self.mounts.toPlainText().splitlines()))),
            backend=list(_BACKENDS)[self.backend.currentIndex()],
        )


_NEWLINE = "\u23ce"  # Stands for one in the field.


def _one_line(args: tuple[str, ...]) -> str:
    return printable(shlex.join(args).replace("\n", _NEWLINE))
