"""Lays the panes out, and connects them to the workspace."""

import gc

from PySide6.QtCore import QSize, Qt, Slot
from PySide6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QInputDialog,
    QMainWindow,
    QMessageBox,
    QPushButton,
    QSplitter,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from scicase import Run
from scicase_app.window.audit_form import AuditForm
from scicase_app.window.jobs import Failure
from scicase_app.window.labels import Banner, plain_label
from scicase_app.window.live_view import LiveView
from scicase_app.window.run_list import RunList
from scicase_app.window.run_view import RunView
from scicase_app.window.workspace import Workspace

_INVITATION = (
    "Choose your experiment's folder, type the command that runs it, and press Audit.\n"
    "Scicase records every process and file, so that the run can be repeated later."
)


class MainWindow(QMainWindow):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._may_ask = True
        workspace.setParent(self)
        self.units = QComboBox()
        self.new_unit = QPushButton("&New…")
        self.new_unit.setToolTip("Make a sciunit: a named set of runs")
        self.runs = RunList()
        self.form = AuditForm()
        self.problem = Banner()
        self.run_view = RunView()
        self.live_view = LiveView()
        self._invitation = plain_label(_INVITATION)
        self.pages = QStackedWidget()
        self._lay_out()
        self._connect()
        self._show_unit()
        workspace.reload()
        self.form.command.setFocus()
        gc.freeze()  # Or each full collection walks all of Qt's wrappers, and the window stutters.

    def _lay_out(self) -> None:
        self.units.setAccessibleName("Sciunit")
        self.units.setToolTip("The open sciunit")
        self.units.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        chooser = QHBoxLayout()
        chooser.addWidget(self.units, 1)
        chooser.addWidget(self.new_unit)
        left, right = QWidget(), QWidget()
        left_layout, right_layout = QVBoxLayout(left), QVBoxLayout(right)
        left_layout.addLayout(chooser)
        left_layout.addWidget(self.runs)
        self._invitation.setAlignment(Qt.AlignmentFlag.AlignCenter)
        for page in (self._invitation, self.run_view, self.live_view):
            self.pages.addWidget(page)
        right_layout.setSpacing(12)
        right_layout.addWidget(self.form)
        right_layout.addWidget(self.problem)
        right_layout.addWidget(self.pages, 1)
        self.problem.hide()
        splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(left)
        splitter.addWidget(right)
        splitter.setStretchFactor(1, 1)
        splitter.setSizes([240, 1140])
        self.setCentralWidget(splitter)
        self.resize(QSize(1400, 860).boundedTo(self.screen().availableSize()))

    def _connect(self) -> None:
        workspace = self._workspace
        self.form.submitted.connect(workspace.audit)
        self.run_view.repeat.clicked.connect(workspace.repeat)
        self.live_view.stop.clicked.connect(workspace.stop)
        self.runs.chosen.connect(self._choose)
        self.units.textActivated.connect(workspace.open_unit)
        self.new_unit.clicked.connect(self._ask_for_unit)
        workspace.unit_changed.connect(self._show_unit)
        workspace.runs_changed.connect(self._show_runs)
        workspace.run_chosen.connect(self._show_run)
        self.run_view.graph.failed.connect(self._show_failure)
        workspace.job_started.connect(self._job_started)
        workspace.job_printed.connect(self.live_view.output.add)
        workspace.job_progressed.connect(self.live_view.show_progress)
        workspace.job_ended.connect(self._update_enabled)
        workspace.failed.connect(self._show_failure)
        QShortcut(QKeySequence.StandardKey.Refresh, self).activated.connect(workspace.reload)
        QShortcut(QKeySequence.StandardKey.Quit, self).activated.connect(self.close)

    @Slot()
    def _show_unit(self) -> None:
        name = self._workspace.unit.name
        self.setWindowTitle(f"{name} — Scicase")
        self.units.clear()
        self.units.addItems(self._workspace.unit_names())
        self.units.setCurrentText(name)
        self.problem.hide()

    @Slot()
    def _ask_for_unit(self) -> None:
        name, accepted = QInputDialog.getText(self, "New sciunit", "Name")
        if accepted:
            self._workspace.open_unit(name.strip(), create=True)

    @Slot()
    def _show_runs(self) -> None:
        self.runs.show_runs(self._workspace.runs, self._workspace.chosen)

    @Slot(object)
    def _choose(self, run: Run | None) -> None:
        self.problem.hide()
        self._workspace.choose(run)

    @Slot(object)
    def _show_run(self, run: Run | None) -> None:
        if run:
            self.run_view.show_run(self._workspace.unit.name, run)
        if self._workspace.shows_job:
            self.pages.setCurrentWidget(self.live_view)
        else:
            self.pages.setCurrentWidget(self.run_view if run else self._invitation)

    @Slot(object)
    def _job_started(self, title: str) -> None:
        self.problem.hide()
        self.live_view.begin(title)
        self.pages.setCurrentWidget(self.live_view)
        self._update_enabled()

    @Slot()
    def _update_enabled(self) -> None:
        for widget in (self.form.audit, self.run_view.repeat, self.units, self.new_unit):
            widget.setEnabled(not self._workspace.busy)

    @Slot(object)
    def _show_failure(self, failure: Failure) -> None:
        self.problem.say("bad", failure.problem, failure.remedy)

    def close_without_asking(self) -> None:
        self._may_ask = False
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._workspace.busy and self._may_ask:
            question = "An experiment is running. Stop it and close?"
            if QMessageBox.question(self, "Scicase", question) != QMessageBox.StandardButton.Yes:
                event.ignore()
                return
        self._workspace.shut_down()
        self.run_view.graph.navigator.service.close()
        event.accept()
