"""The page on which a new experiment is set up."""

import os

from PySide6.QtCore import Signal, Slot
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QPlainTextEdit,
    QWidget,
)

from scicase import ScicaseError
from scicase.frontend.text import printable
from scicase_app.parsing.command_line import command_for
from scicase_app.window.experiment import Experiment
from scicase_app.window.widgets.controls import button, column, copy_to_clipboard, named, row
from scicase_app.window.widgets.labels import Banner, plain_label
from scicase_app.window.widgets.path_field import PathField

_ABOUT = (
    "It runs as usual, once. Every process and file is recorded, so that it can be repeated later."
)


class ExperimentForm(QWidget):
    submitted = Signal(object)  # A Task.
    cancelled = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._names_unit = True  # After the folder, until the user names it.
        self.command = named(
            QLineEdit(placeholderText="Such as: python3 analyse.py data.csv > result.txt"),
            "Command",
        )
        self.folder = PathField("Folder")
        self.shell = QCheckBox("Or type commands one by one, in a s&hell")
        self.shell.setToolTip("The commands are recorded together, as one run")
        self.variables = named(
            QPlainTextEdit(placeholderText="Optional. One a line, such as: SEED=1"), "Variables"
        )
        self.variables.setTabChangesFocus(True)
        self.variables.setFixedHeight(self.fontMetrics().height() * 3 + 14)
        self.input_file = PathField(
            "Input file", "Optional. Without one, you can type to the program"
        )
        self.packages = QCheckBox("Also pack the rest of each Python or R &package that it uses")
        self.packages.setToolTip(
            "Larger, but other inputs can then take paths that this run does not"
        )
        self.reports = QCheckBox("Tell my hu&b how it is doing")
        self.reports.setToolTip("Even a run that crashes then leaves a record there")
        self.unit = named(QComboBox(editable=True), "Sciunit to keep it in")
        self.unit.setToolTip("The set of runs that it joins. A new name makes a new one")
        self.pick_script = button(
            "Choose s&cript…", "Fill in the command and the folder from a file", self._pick_script
        )
        self.pick_folder = button(
            "Choose folder…", "The folder to run the command in", self._pick_folder
        )
        self.pick_input = button(
            "Choose file…", "A file for it to read as its input", self._pick_input
        )
        self.start = button("&Run and record", "Start the experiment", self._submit, primary=True)
        self.copy = button("Copy command line", "The same, for a terminal", self._copy)
        self.problem = Banner()
        self._lay_out()
        self.command.returnPressed.connect(self._submit)
        self.shell.toggled.connect(self._update_enabled)
        self.folder.textChanged.connect(self._follow_folder)
        self.unit.activated.connect(self._keep_unit)
        if editor := self.unit.lineEdit():
            editor.textEdited.connect(self._keep_unit)

    def _lay_out(self) -> None:
        fields = QFormLayout()
        fields.setVerticalSpacing(10)
        fields.setHorizontalSpacing(14)
        for chooser in (self.pick_script, self.pick_folder, self.pick_input):
            chooser.setFixedWidth(self.pick_folder.sizeHint().width() + 8)
        fields.addRow("Command", row((self.command, 1), self.pick_script))
        fields.addRow("", self.shell)
        fields.addRow("Folder", row((self.folder, 1), self.pick_folder))
        fields.addRow("Variables", self.variables)
        fields.addRow("Input", row((self.input_file, 1), self.pick_input))
        fields.addRow("Sciunit", self.unit)
        fields.addRow("", self.packages)
        fields.addRow("", self.reports)
        cancel = button("Cancel", "Go back", self.cancelled.emit)
        heading = column(
            plain_label("New experiment", bold=True, scale=1.6), plain_label(_ABOUT, faint=True)
        )
        layout = column(heading, fields, self.problem, row(self.copy, None, cancel, self.start))
        layout.setSpacing(16)
        card = QWidget()
        card.setLayout(layout)
        card.setFixedWidth(self.fontMetrics().height() * 48)
        self.setLayout(column((None, 1), row(None, card, None), (None, 2), margin=12))

    def begin(self, units: list[str], unit: str | None, folder: str) -> None:
        """Without a `unit`, it is named after the folder."""
        self._names_unit = unit is None
        self.unit.clear()
        self.unit.addItems(units)
        self.unit.setCurrentText(unit or "")
        self.problem.hide()
        self.folder.set_path(folder)
        self._follow_folder()
        self.command.setFocus()

    def use(self, path: str) -> None:
        """A script, or a folder to run in."""
        self.problem.hide()
        if os.path.isdir(path):
            self.folder.set_path(path)
            return
        self.folder.set_path(os.path.dirname(path))
        self.shell.setChecked(False)
        try:
            self.command.setText(printable(command_for(path)))
        except ScicaseError as error:
            self._complain(error)
        self.command.setFocus()

    def _experiment(self) -> Experiment:
        command = None if self.shell.isChecked() else self.command.text()
        unit = self.unit.currentText().strip() or "default"
        return Experiment(
            command=command,
            folder=self.folder.path(),
            unit=unit,
            variables=self.variables.toPlainText(),
            input_file=self.input_file.path(),
            include_packages=self.packages.isChecked(),
            reports=self.reports.isChecked(),
        )

    def _complain(self, error: ScicaseError) -> None:
        self.problem.say("bad", error.problem, [error.remedy], unfolded=True)

    @Slot()
    def _submit(self) -> None:
        try:
            self.submitted.emit(self._experiment().task())
        except ScicaseError as error:
            self._complain(error)

    @Slot()
    def _copy(self) -> None:
        try:
            copy_to_clipboard(self._experiment().command_line())
        except ScicaseError as error:
            self._complain(error)

    @Slot()
    def _update_enabled(self) -> None:
        for widget in (self.command, self.pick_script, self.input_file, self.pick_input):
            widget.setEnabled(not self.shell.isChecked())

    @Slot()
    def _keep_unit(self) -> None:
        self._names_unit = False

    @Slot()
    def _follow_folder(self) -> None:
        if self._names_unit:
            self.unit.setCurrentText(
                printable(os.path.basename(self.folder.path().rstrip("/")))[:100]
            )

    @Slot()
    def _pick_script(self) -> None:
        if path := QFileDialog.getOpenFileName(
            self, "The script that runs the experiment", self.folder.text()
        )[0]:
            self.use(path)

    @Slot()
    def _pick_folder(self) -> None:
        if path := QFileDialog.getExistingDirectory(
            self, "The folder to run in", self.folder.text()
        ):
            self.use(path)

    @Slot()
    def _pick_input(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "The input", self.folder.text())[0]:
            self.input_file.set_path(path)
