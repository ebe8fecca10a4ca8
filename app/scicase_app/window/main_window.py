"""Connects the pages, the actions and the workspace."""

from functools import partial

from PySide6.QtCore import Qt, Slot
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QMessageBox

import scicase
from scicase import Run
from scicase.frontend.text import printable
from scicase_app.window.actions import Actions
from scicase_app.window.appearance import SCHEMES, Scheme, apply_scheme
from scicase_app.window.backend.graph_client import GraphService
from scicase_app.window.backend.job_protocol import Done, Task
from scicase_app.window.backend.messages import Failure
from scicase_app.window.backend.worker import Worker
from scicase_app.window.commands import Commands
from scicase_app.window.explore_commands import VariantCommands
from scicase_app.window.graph.theme import measure
from scicase_app.window.pages import Pages
from scicase_app.window.run.notes_pane import NotesPane
from scicase_app.window.settings import Settings
from scicase_app.window.widgets.path_field import dropped_paths
from scicase_app.window.workspace import Workspace

_COMMANDS = (
    "home",
    "new",
    "open",
    "create",
    "describe",
    "repeat",
    "fast",
    "network",
    "save",
    "storage",
    "compose",
    "remove",
    "remove_unit",
    "doctor",
    "install",
    "log",
    "about",
)
_SHARING = ("open_file", "open_link", "export", "push", "publish", "copy", "requests", "elsewhere")
_EXPLORING = ("find_runs", "compare", "analogy", "sweep", "sheet", "latex")
# These are enabled only while a run that has ended is chosen.
_FOR_A_RUN = (
    "repeat",
    "fast",
    "network",
    "change",
    "save",
    "elsewhere",
    "compare",
    "analogy",
    "sweep",
    "sheet",
)
_BESIDE_A_RUN = ("repeat", "change", "sweep", "compare", "analogy", "sheet", "save", "remove")
_MESSAGE_MS = 8000


class MainWindow(QMainWindow):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self._may_ask = True
        self._settings = Settings()
        apply_scheme(self._settings.scheme)
        workspace.setParent(self)
        self.service = GraphService(measure(self.font()), self)
        self.pages = Pages(self.service, workspace.jobs)
        self.commands = Commands(workspace, self.pages)
        self.variants = VariantCommands(workspace, self.pages, self.service)
        self.menu = Actions(self)
        self.menu[self._settings.scheme].setChecked(True)
        self.setCentralWidget(self.pages)
        self.setAcceptDrops(True)
        self.statusBar().messageChanged.connect(self._show_status)
        self.statusBar().hide()
        self._connect_actions()
        self._connect_pages()
        self._settings.restore_layout(self)
        workspace.reload()
        self._show_unit()
        self.commands.back()

    def _connect_actions(self) -> None:
        menu, view = self.menu, self.pages.run_view
        for name in _COMMANDS:
            menu[name].triggered.connect(getattr(self.commands, name))
        for name in _SHARING:
            menu[name].triggered.connect(getattr(self.commands.share, name))
        for name in _EXPLORING:
            menu[name].triggered.connect(getattr(self.variants, name))
        for name, way in self.pages.welcome.buttons.items():
            way.clicked.connect(getattr(self.commands, name))
        for place in range(view.tabs.count()):
            menu[f"tab{place}"].triggered.connect(partial(view.tabs.setCurrentIndex, place))
        for scheme in SCHEMES:
            menu[scheme].triggered.connect(partial(self._set_scheme, scheme))
        menu["quit"].triggered.connect(self.close)
        menu["stop"].triggered.connect(self.workspace.jobs.stop)
        menu["fold"].triggered.connect(self.pages.runs.fold)
        menu["change"].triggered.connect(self.pages.leave_side)
        menu["change"].triggered.connect(view.graph.editing.edit_command)
        QApplication.styleHints().colorSchemeChanged.connect(self._follow_desktop)

    def _connect_pages(self) -> None:
        workspace, pages, view = self.workspace, self.pages, self.pages.run_view
        pages.welcome.unit_wanted.connect(self.commands.open_unit)
        pages.form.submitted.connect(self.commands.start)
        pages.form.cancelled.connect(self.commands.back)
        pages.units.textActivated.connect(self.commands.open_unit)
        pages.runs.chosen.connect(self._choose)
        pages.problem.task_wanted.connect(workspace.jobs.add)
        pages.stack.currentChanged.connect(self._update_enabled)
        pages.storage.task_wanted.connect(workspace.jobs.add)
        pages.compose.task_wanted.connect(workspace.jobs.add)
        pages.compose.left.connect(self.commands.back)
        view.software.saved.connect(self._say_saved)
        pages.storage.left.connect(self.commands.back)
        pages.runs.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        pages.runs.addActions([self.menu[name] for name in _BESIDE_A_RUN])
        pages.search.changed.connect(self._show_tree)
        pages.compare.saved.connect(self._say_saved)
        pages.sheet.saved.connect(self._say_saved)
        workspace.jobs.ended.connect(pages.storage.job_ended)
        view.task_wanted.connect(workspace.jobs.add)
        view.results.save_all_wanted.connect(self.commands.save)
        view.results.saved.connect(self._say_saved)
        view.graph.navigator.saved.connect(self._say_saved)
        view.graph.planner.draft_changed.connect(self._update_enabled)
        view.graph.editing.failed.connect(self._show_failure)
        self.service.failed.connect(self._show_failure)
        workspace.unit_changed.connect(self._show_unit)
        workspace.runs_changed.connect(self._show_runs)
        workspace.run_chosen.connect(self._show_run)
        workspace.run_made.connect(self._show_made)
        workspace.failed.connect(self._show_failure)
        workspace.jobs.started.connect(self._job_started)
        workspace.jobs.ended.connect(self._job_ended)
        workspace.jobs.changed.connect(self._update_enabled)

    @Slot()
    def _show_unit(self) -> None:
        unit, units = self.workspace.unit, self.pages.units
        self.setWindowTitle(
            f"{printable(unit.annotations.get('title', unit.name)[:100])} — Scicase"
        )
        units.clear()
        units.addItems([other.name for other in scicase.units()])
        units.setCurrentText(unit.name)
        self.pages.problem.hide()
        self.pages.search.show_unit(unit.name)
        self.pages.leave_side()

    @Slot()
    def _show_tree(self) -> None:
        pages, found = self.pages, self.pages.search.found
        pages.runs.show_runs(self.workspace.runs, self.workspace.chosen, found)
        pages.run_view.graph.planner.show_matches(found or {})

    @Slot()
    def _show_runs(self) -> None:
        pages = self.pages
        is_first = pages.runs.count() == 0 and pages.search.found is None
        self._show_tree()
        pages.search.refresh()
        if is_first and self.workspace.runs and pages.stack.currentWidget() is pages.welcome:
            self.commands.back()

    @Slot(object)
    def _choose(self, run: Run | None) -> None:
        self.pages.problem.hide()
        self.pages.leave_side()
        self.workspace.choose(run)

    @Slot(object)
    def _show_run(self, run: Run | None) -> None:
        self.pages.show_run(self.workspace.unit.name, run)
        self._update_enabled()

    @Slot(object)
    def _show_made(self, run: Run) -> None:
        view = self.pages.run_view
        self.pages.leave_side()
        view.tabs.setCurrentWidget(
            view.output if run.exit_code and not run.verdict and not run.derived else view.graph
        )

    @Slot()
    def _job_started(self) -> None:
        self.pages.problem.hide()

    @Slot(object, object)
    def _job_ended(self, task: Task, ending: Done | Failure) -> None:
        if isinstance(ending, Done) and task.method == "save_outputs":
            self._say_saved(task.arguments[1])
        elif isinstance(ending, Failure) and task.takes_input:
            self.pages.stack.setCurrentWidget(self.pages.form)  # So that the mistake can be mended.
        elif isinstance(ending, Failure) and not (ending.lacking or ending.needs_trust):
            self.pages.run_view.graph.planner.take_back(task)

    @Slot()
    def _update_enabled(self) -> None:
        run, is_at_work = self.workspace.chosen, self.pages.stack.currentWidget() is self.pages.work
        for name in _FOR_A_RUN:
            self.menu[name].setEnabled(is_at_work and run is not None and run.exit_code is not None)
        if self.pages.run_view.graph.planner.has_draft:
            self.menu["fast"].setEnabled(False)
        for name in ("describe", "remove_unit", "export", "push", "publish", "find_runs", "fold"):
            self.menu[name].setEnabled(is_at_work)
        self.menu["remove"].setEnabled(is_at_work and run is not None and run.status != "running")
        self.menu["stop"].setEnabled(self.workspace.jobs.current is not None)

    def _show_failure(self, failure: Failure, task: Task | None = None) -> None:
        self.pages.problem.show_failure(failure, task)

    @Slot(object)
    def _say_saved(self, path: str) -> None:
        self.statusBar().showMessage(f"Saved {printable(path)}", _MESSAGE_MS)

    @Slot(str)
    def _show_status(self, message: str) -> None:
        self.statusBar().setVisible(bool(message))

    def _set_scheme(self, scheme: Scheme) -> None:
        self._settings.scheme = scheme
        apply_scheme(scheme)
        self.menu.tint_icons()
        self.pages.welcome.tint_icons()

    @Slot()
    def _follow_desktop(self) -> None:
        self._set_scheme(self._settings.scheme)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(len(dropped_paths(event.mimeData())) == 1)

    def dropEvent(self, event: QDropEvent) -> None:
        self.commands.open_path(dropped_paths(event.mimeData())[0])

    def close_without_asking(self) -> None:
        self._may_ask = False
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        question = None
        if self.workspace.jobs.current:
            question = "An experiment is running. Stop it and close?"
        elif self.pages.run_view.has_edits:
            question = "You have changed a run, and not repeated or saved it. Close all the same?"
        yes = QMessageBox.StandardButton.Yes
        if question and self._may_ask and QMessageBox.question(self, "Scicase", question) != yes:
            event.ignore()
            return
        self._settings.save_layout(self)
        for notes in self.findChildren(NotesPane):
            notes.flush()
        self.workspace.shut_down()
        self.service.close()
        for worker in self.findChildren(Worker):
            worker.wait()
        event.accept()
