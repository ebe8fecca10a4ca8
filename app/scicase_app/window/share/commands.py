"""What the Share menu does, and what is said when its jobs have ended."""

from typing import Any

from PySide6.QtCore import QObject, Signal, Slot
from PySide6.QtWidgets import QFileDialog, QInputDialog, QMessageBox

from scicase import Copy, Deposit, Withheld
from scicase.frontend.text import counted, printable
from scicase_app.text.sharing_text import copied, deposited, kept_home
from scicase_app.window.backend.job_protocol import Done, Task
from scicase_app.window.backend.messages import Failure
from scicase_app.window.changes.editing import show_once
from scicase_app.window.pages import Pages
from scicase_app.window.problems import tell
from scicase_app.window.share.dialogs import (
    CopyDialog,
    ElsewhereDialog,
    ExportDialog,
    PublishDialog,
    PushDialog,
)
from scicase_app.window.share.hub_requests import RequestsDialog
from scicase_app.window.widgets.controls import copy_to_clipboard
from scicase_app.window.workspace import Workspace

_FILES = "Packed experiments (*.sciunit *.rpz *.zip);;All files (*)"


class ShareCommands(QObject):
    opened = Signal(object)  # The sciunit's name.

    def __init__(self, workspace: Workspace, pages: Pages) -> None:
        super().__init__(pages)
        self._workspace = workspace
        self._pages = pages
        workspace.jobs.ended.connect(self._job_ended)

    @Slot()
    def open_file(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self._pages, "Open a packed experiment", "", _FILES)
        if path:
            self.bring_in(path)

    @Slot()
    def open_link(self) -> None:
        address, accepted = QInputDialog.getText(
            self._pages, "Open a link", "Web address, DOI, or the token of a copy"
        )
        if accepted and address.strip():
            self.bring_in(address.strip())

    @Slot(object)
    def bring_in(self, source: str) -> None:
        self._workspace.jobs.add(Task("", f"Opening {printable(source[-80:])}", "open", (source,)))

    @Slot()
    def export(self) -> None:
        self._show(ExportDialog(self._workspace.unit, self._workspace.runs, self._pages))

    @Slot()
    def push(self) -> None:
        self._show(PushDialog(self._workspace.unit, self._workspace.runs, self._pages))

    @Slot()
    def publish(self) -> None:
        self._show(PublishDialog(self._workspace.unit, self._pages))

    @Slot()
    def copy(self) -> None:
        self._show(CopyDialog(self._workspace.unit, self._workspace.runs, self._pages))

    @Slot()
    def requests(self) -> None:
        show_once(RequestsDialog(self._workspace.chosen, self._pages))

    @Slot()
    def elsewhere(self) -> None:
        planner = self._pages.run_view.graph.planner
        if run := self._workspace.chosen:
            what = run.id
            if steps := planner.outlook.steps:
                what = f"the {counted(len(steps), 'selected step')} of {run.id}"
            if planner.has_draft:
                what += ", with your changes"
            dialog = ElsewhereDialog(self._workspace.unit, run, what, self._pages)
            dialog.asked.connect(self._repeat)
            show_once(dialog)

    @Slot(object)
    def _repeat(self, options: dict[str, Any]) -> None:
        planner = self._pages.run_view.graph.planner
        if planner.outlook.steps:
            planner.repeat_steps_with(**options)
        else:
            planner.repeat(**options)

    def _show(self, dialog: ExportDialog | PushDialog | CopyDialog | PublishDialog) -> None:
        dialog.task_wanted.connect(self._workspace.jobs.add)
        show_once(dialog)

    @Slot(object, object)
    def _job_ended(self, task: Task, ending: Done | Failure) -> None:
        value = ending.value if isinstance(ending, Done) else None
        if task.method == "open" and value:
            self.opened.emit(value)
        elif isinstance(value, Withheld):
            self._tell(
                f"Wrote {printable(task.arguments[0])}", [*kept_home(value), *value.warnings]
            )
        elif isinstance(value, Copy):
            copy_to_clipboard(value.token)
            withheld = [*kept_home(value.withheld), *value.withheld.warnings]
            self._tell(copied(value), [value.token, "It is on your clipboard.", *withheld])
        elif isinstance(value, Deposit):
            lines = list(value.warnings)
            if task.method == "push":
                lines += [*kept_home(value.withheld), *value.withheld.warnings]
            if not value.published:
                lines.append("To make it public, choose Share, Publish.")
            self._tell(deposited(value), lines)

    def _tell(self, headline: str, lines: list[str]) -> None:
        tell(self._pages, QMessageBox.Icon.Information, headline, "\n".join(lines[:30]))
