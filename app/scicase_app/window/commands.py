"""What the menus, the toolbar and the welcome page do."""

import os
import shlex

from PySide6.QtCore import QObject, Slot
from PySide6.QtWidgets import QFileDialog, QInputDialog, QMessageBox

import scicase
from scicase import ScicaseError
from scicase.frontend.text import counted, printable
from scicase_app.bundled import EXAMPLE, EXAMPLE_COMMAND, copy_example
from scicase_app.desktop.crash_log import log_path
from scicase_app.desktop.desktop_entry import install
from scicase_app.desktop.environment import users_folder
from scicase_app.desktop.latex_package import LINK_START, linked_run
from scicase_app.window.backend.job_protocol import Task
from scicase_app.window.backend.messages import failure_of
from scicase_app.window.backend.worker import Worker
from scicase_app.window.changes.editing import show_once
from scicase_app.window.experiment import Experiment
from scicase_app.window.open_file import open_with_desktop
from scicase_app.window.pages import Pages
from scicase_app.window.problems import confirm, tell
from scicase_app.window.recent import recent_units
from scicase_app.window.share.commands import ShareCommands
from scicase_app.window.unit_dialog import UnitDialog
from scicase_app.window.workspace import Workspace

_ABOUT = """Records a computational experiment once, and repeats it with a verdict. MIT licence.

In the graph: arrows move, Enter opens a group, B goes round the badges, + and - zoom, 0 fits, \
Ctrl+F searches and Ctrl+Z undoes."""
_FOR_GOOD = "That cannot be undone. File, Storage, Free space then frees the disk."
_FROM_ELSEWHERE = "From a file…", "From a link or a DOI…"
_NEWS = QMessageBox.Icon.Information


class Commands(QObject):
    def __init__(self, workspace: Workspace, pages: Pages) -> None:
        super().__init__(pages)
        self._workspace = workspace
        self._pages = pages
        self._doctor: Worker | None = None
        self.share = ShareCommands(workspace, pages)
        self.share.opened.connect(self.open_unit)

    @Slot()
    def home(self) -> None:
        self._pages.welcome.show_recent(recent_units())
        self._pages.stack.setCurrentWidget(self._pages.welcome)

    @Slot()
    def back(self) -> None:
        if self._workspace.runs:
            self._pages.stack.setCurrentWidget(self._pages.work)
        else:
            self.home()

    @Slot()
    def new(self) -> None:
        """From within a sciunit, the experiment joins it, and starts where the chosen run did."""
        pages, run = self._pages, self._workspace.chosen
        if pages.stack.currentWidget() is pages.form:
            return
        is_within = pages.stack.currentWidget() is pages.work
        folder = (
            run.cwd if is_within and run and os.path.isdir(run.cwd) else pages.form.folder.path()
        )
        pages.stack.setCurrentWidget(pages.form)
        names = [unit.name for unit in scicase.units()]
        pages.form.begin(
            names, self._workspace.unit.name if is_within else None, folder or _current_folder()
        )

    @Slot(object)
    def open_path(self, path: str) -> None:
        """What was dropped on the window, or named on its command line."""
        if path.startswith(LINK_START):
            self._follow(path)
        elif path.endswith((".sciunit", ".rpz", ".zip")):
            self.share.bring_in(os.path.abspath(path))
        else:
            self.new()
            self._pages.form.use(os.path.abspath(path))

    def _follow(self, link: str) -> None:
        try:
            unit, run = linked_run(link)
        except ScicaseError as error:
            self._pages.problem.show_failure(failure_of(error))
            return
        if self.open_unit(unit.name):
            self._workspace.reload(run.id)

    @Slot(object)
    def open_unit(self, name: str, create: bool = False) -> bool:
        if is_open := self._workspace.open_unit(name, create):
            self._pages.stack.setCurrentWidget(self._pages.work)
        return is_open

    @Slot()
    def open(self) -> None:
        names = [unit.name for unit in scicase.units()]
        name, accepted = QInputDialog.getItem(
            self._pages, "Open a sciunit", "Sciunit", [*names, *_FROM_ELSEWHERE], editable=False
        )
        if accepted and name in _FROM_ELSEWHERE:
            (self.share.open_file if name == _FROM_ELSEWHERE[0] else self.share.open_link)()
        elif accepted:
            self.open_unit(name)

    @Slot()
    def create(self) -> None:
        name, accepted = QInputDialog.getText(self._pages, "New sciunit", "Name")
        if accepted:
            self.open_unit(name.strip(), create=True)

    @Slot(object)
    def start(self, task: Task) -> None:
        is_new = all(unit.name != task.unit for unit in scicase.units())
        if self.open_unit(task.unit, create=is_new):
            self._workspace.jobs.add(task)

    @Slot()
    def example(self) -> None:
        try:
            folder = copy_example(
                os.path.join(users_folder("XDG_DATA_HOME", ".local/share"), "scicase", EXAMPLE)
            )
            self.start(Experiment(shlex.join(EXAMPLE_COMMAND), folder, EXAMPLE).task())
        except ScicaseError as error:
            self._pages.problem.show_failure(failure_of(error))

    @Slot()
    def describe(self) -> None:
        dialog = UnitDialog(self._workspace.unit, self._pages)
        dialog.task_wanted.connect(self._workspace.jobs.add)
        dialog.accepted.connect(self._workspace.unit_changed)
        show_once(dialog)

    @Slot()
    def repeat(self) -> None:
        self._repeat()

    @Slot()
    def fast(self) -> None:
        self._repeat(fast=True)

    @Slot()
    def network(self) -> None:
        self._repeat(network=True)

    def _repeat(self, **options: bool) -> None:
        self._pages.run_view.graph.planner.repeat(**options)

    @Slot()
    def save(self) -> None:
        run = self._workspace.chosen
        if not run or not (
            folder := QFileDialog.getExistingDirectory(self._pages, "A folder for the results")
        ):
            return
        unit = self._workspace.unit.name
        target, number = os.path.join(folder, f"{unit}-{run.id}"), 1
        if not os.listdir(folder):
            target = folder
        while target != folder and os.path.lexists(target):  # No file of the user's is replaced.
            target = os.path.join(folder, f"{unit}-{run.id}-{(number := number + 1)}")
        self._workspace.jobs.add(
            Task(
                unit, f"Saving the results in {printable(target)}", "save_outputs", (run.id, target)
            )
        )

    @Slot()
    def compose(self) -> None:
        self._pages.compose.begin(self._workspace.unit.name)
        self._pages.stack.setCurrentWidget(self._pages.compose)

    @Slot()
    def storage(self) -> None:
        self._pages.stack.setCurrentWidget(self._pages.storage)

    @Slot()
    def remove(self) -> None:
        if (run := self._workspace.chosen) and confirm(self._pages, f"Remove {run.id}?", _FOR_GOOD):
            self._workspace.remove(run)

    @Slot()
    def remove_unit(self) -> None:
        what = f"'{self._workspace.unit.name}' with its {counted(len(self._workspace.runs), 'run')}"
        if confirm(self._pages, f"Remove sciunit {what}?", _FOR_GOOD):
            self._workspace.remove(None)
            self.home()

    @Slot()
    def doctor(self) -> None:
        if self._doctor is None:
            self._doctor = Worker(scicase.doctor, self)
            self._doctor.finished.connect(self._report_checks)
            self._doctor.start()

    @Slot()
    def _report_checks(self) -> None:
        worker, self._doctor = self._doctor, None
        if worker and isinstance(checks := worker.result, list):
            lines = (
                f"{'✓' if c.ok else '✗'} {c.name}: {c.detail} {c.remedy or ''}" for c in checks
            )
            verdict = (
                "This machine can audit and repeat."
                if all(c.ok for c in checks)
                else "Something is amiss."
            )
            tell(self._pages, _NEWS, verdict, "\n".join(lines))
        elif worker and worker.failure:
            self._pages.problem.show_failure(worker.failure)

    @Slot()
    def install(self) -> None:
        try:
            tell(
                self._pages,
                _NEWS,
                "Scicase is now in your applications menu.",
                "\n".join(map(printable, install())),
            )
        except ScicaseError as error:
            self._pages.problem.show_failure(failure_of(error))

    @Slot()
    def log(self) -> None:
        if os.path.exists(log_path()):
            open_with_desktop(log_path())
        else:
            tell(
                self._pages,
                _NEWS,
                "There has been no unexpected error.",
                f"One would go to {printable(log_path())}",
            )

    @Slot()
    def about(self) -> None:
        tell(self._pages, _NEWS, f"Scicase {scicase.__version__}", _ABOUT)


def _current_folder() -> str:
    try:
        return os.getcwd()
    except FileNotFoundError:
        return os.path.expanduser("~")
