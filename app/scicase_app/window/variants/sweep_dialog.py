"""The form for a sweep. It counts the points as they are typed."""

import shlex
from typing import Any

from PySide6.QtCore import QTimer, Signal, Slot
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QLabel,
    QLineEdit,
    QSpinBox,
    QWidget,
)

from scicase import ScicaseError
from scicase_app.parsing.sweeps import parse_axes
from scicase_app.window.backend.graph_client import GraphService
from scicase_app.window.backend.graph_protocol import of_the_unit
from scicase_app.window.backend.job_protocol import Task
from scicase_app.window.backend.messages import Failure, failure_of
from scicase_app.window.variants.axis_row import AxisRow
from scicase_app.window.variants.questions import Sweepable
from scicase_app.window.widgets.controls import (
    button,
    column,
    copy_to_clipboard,
    having,
    named,
    row,
)
from scicase_app.window.widgets.labels import Banner
from scicase_app.window.widgets.path_field import PathField

_PAUSE_MS = 300
_DECIMALS = {None: "Numbers as they look", "point": "Decimal point", "comma": "Decimal comma"}
_SWITCHES = {  # The library's option, its words, its default, and the flag for the opposite.
    "resume": ("Keep the points that were done before", True, "--again"),
    "reuse": ("Reuse steps that a point does not affect", True, "--no-reuse"),
    "borrow": ("Borrow files that the container lacks", False, "--borrow"),
    "network": ("Allow the network", False, "--network"),
}


class SweepDialog(QDialog):
    task_wanted = Signal(object)

    def __init__(
        self, service: GraphService, unit: str, run: str, recorded: Sweepable, parent: QWidget
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Sweep {run}")
        self._service, self._unit, self._run, self._recorded = service, unit, run, recorded
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self.axes: list[AxisRow] = []
        self.add = button("Add another", "Every combination is run", self._add_axis)
        self.table = PathField(
            "Table", "A CSV file with one row a point, headed env:NAME, arg:N or give:PATH"
        )
        self.decimal = named(QComboBox(), "Decimal mark")
        self.decimal.addItems(list(_DECIMALS.values()))
        self.replicates = named(
            having(QSpinBox(maximum=10_000), specialValueText="None"), "Replicates"
        )
        self.jobs = named(
            having(QSpinBox(maximum=9999), specialValueText="One a core"), "Points at once"
        )
        self.scheduler = named(
            QLineEdit(placeholderText="Such as tcp://head:8786. Empty for this machine"),
            "Dask scheduler",
        )
        self.switches = {
            option: having(QCheckBox(words), checked=is_on)
            for option, (words, is_on, _) in _SWITCHES.items()
        }
        self.outlook = Banner()
        self.start = button("Sweep", "Run all points", self._start, primary=True)
        self._axes = column()
        self._lay_out()
        self._pause.timeout.connect(self._count)
        for signal in (
            self.table.textChanged,
            self.decimal.activated,
            self.replicates.valueChanged,
            self.switches["resume"].toggled,
            self.switches["reuse"].toggled,
        ):
            signal.connect(self._edited)
        self.finished.connect(self._forget)
        self._add_axis()

    def _lay_out(self) -> None:
        choose = button("Choose…", "A table saved as CSV", self._choose_table)
        fields = QFormLayout()
        fields.addRow("Sweep", column(self._axes, row(self.add, None)))
        fields.addRow("Table", row((self.table, 1), choose, self.decimal))
        afresh = QLabel("Runs each point so many times, with every step run afresh")
        fields.addRow("Replicates", row(self.replicates, afresh, None))
        fields.addRow("Points at once", row(self.jobs, None))
        fields.addRow("Dask scheduler", self.scheduler)
        fields.addRow("", column(*self.switches.values()))
        copy = button("Copy command", "The same sweep, for a terminal", self._copy)
        buttons = row(copy, None, button("Cancel", "Run nothing", self.reject), self.start)
        self.setLayout(column(fields, None, self.outlook, buttons, margin=14))
        self.resize(880, 460)

    @Slot()
    def _add_axis(self) -> None:
        self.axes.append(axis := AxisRow(self._recorded))
        self._axes.addWidget(axis)
        axis.edited.connect(self._edited)
        self._edited()

    @Slot()
    def _choose_table(self) -> None:
        kinds = "Tables (*.csv *.tsv *.txt);;All files (*)"
        if path := QFileDialog.getOpenFileName(self, "A table of points", "", kinds)[0]:
            self.table.set_path(path)

    def _words(self, option: str) -> list[str]:
        return [axis.word for axis in self.axes if axis.option == option and axis.word]

    def _settings(self) -> dict[str, Any]:
        return {
            "table": self.table.path() or None,
            "decimal": list(_DECIMALS)[self.decimal.currentIndex()],
            "replicates": self.replicates.value() or None,
            "jobs": self.jobs.value() or None,
            "scheduler": self.scheduler.text().strip() or None,
        }

    def _options(self) -> dict[str, Any]:
        switches = {option: box.isChecked() for option, box in self.switches.items()}
        return parse_axes(*map(self._words, ("env", "give", "arg"))) | self._settings() | switches

    @Slot()
    def _edited(self) -> None:
        self.start.setEnabled(False)
        self.switches["reuse"].setEnabled(not self.replicates.value())
        self._service.forget("points")
        self._pause.start()

    @Slot()
    def _forget(self) -> None:
        self._pause.stop()
        self._service.forget("points")

    @Slot()
    def _count(self) -> None:
        if not (
            self.table.path() or self.replicates.value() or any(axis.word for axis in self.axes)
        ):
            self.outlook.say("neutral", "List some values, choose a table, or ask for replicates.")
            return
        try:
            arguments = self._run, self._options()
        except ScicaseError as error:
            self._refuse(failure_of(error))
        else:
            self._service.ask(
                "points", of_the_unit(self._unit), arguments, self._show, self._refuse
            )

    def _show(self, answer: tuple[str, list[str]]) -> None:
        self.outlook.say("neutral", *answer, unfolded=True)
        self.start.setEnabled(True)

    def _refuse(self, failure: Failure) -> None:
        self.outlook.say("bad", failure.problem, [failure.remedy], unfolded=True)

    @Slot()
    def _start(self) -> None:
        try:
            task = Task(self._unit, f"Sweeping {self._run}", "sweep", (self._run,), self._options())
        except ScicaseError as error:
            self._refuse(failure_of(error))
        else:
            self.task_wanted.emit(task)
            self.accept()

    @Slot()
    def _copy(self) -> None:
        words = [f"--{axis.option}={axis.word}" for axis in self.axes if axis.word]
        words += [f"--{name}={value}" for name, value in self._settings().items() if value]
        words += [
            flag
            for option, (_, is_on, flag) in _SWITCHES.items()
            if self.switches[option].isChecked() != is_on
        ]
        copy_to_clipboard(shlex.join(["scicase", "--unit", self._unit, "sweep", self._run, *words]))
