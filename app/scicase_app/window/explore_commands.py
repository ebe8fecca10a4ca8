"""What the Explore menu does, and what is said when its jobs have ended."""

from functools import partial

from PySide6.QtCore import QObject, Slot
from PySide6.QtWidgets import QFileDialog, QMessageBox

from scicase.frontend.text import printable
from scicase_app.window.backend.graph_client import GraphService
from scicase_app.window.backend.graph_protocol import of_the_unit
from scicase_app.window.backend.job_protocol import Done, Swept, Task
from scicase_app.window.backend.messages import Failure
from scicase_app.window.changes.editing import show_once
from scicase_app.window.pages import Pages
from scicase_app.window.problems import tell
from scicase_app.window.variants.analogy_dialog import AnalogyDialog
from scicase_app.window.variants.questions import Sweepable
from scicase_app.window.variants.sweep_dialog import SweepDialog
from scicase_app.window.workspace import Workspace

_MOST_LINES = 12


class VariantCommands(QObject):
    def __init__(self, workspace: Workspace, pages: Pages, service: GraphService) -> None:
        super().__init__(pages)
        self._workspace, self._pages, self._service = workspace, pages, service
        workspace.jobs.ended.connect(self._job_ended)
        pages.compare.analogy_wanted.connect(self._offer_analogy)
        pages.sheet.run_wanted.connect(self.show_run)
        pages.run_view.graph.steps.example_wanted.connect(pages.search.look_for)

    @Slot(object)
    def show_run(self, run: str) -> None:
        self._workspace.reload(run)
        self._pages.leave_side()

    def _pair(self) -> tuple[str, str]:
        """The first and last that are selected; or the chosen run and the one that it came from."""
        selected, chosen = self._pages.runs.selected, self._workspace.chosen
        if selected[1:] or chosen is None:
            return (selected[0], selected[-1]) if selected else ("", "")
        ids = [run.id for run in self._workspace.runs]
        if chosen.parent in ids and chosen.parent:
            return chosen.parent, chosen.id
        return chosen.id, next((other for other in reversed(ids) if other != chosen.id), chosen.id)

    @Slot()
    def find_runs(self) -> None:
        self._pages.search.field.setFocus()
        self._pages.search.field.selectAll()

    @Slot()
    def compare(self) -> None:
        workspace, page = self._workspace, self._pages.compare
        page.show_runs(workspace.unit.name, workspace.runs, *self._pair())
        self._pages.show_side(page)

    @Slot()
    def analogy(self) -> None:
        self._offer_analogy(*self._pair())

    @Slot(object, object)
    def _offer_analogy(self, a: str, b: str) -> None:
        unit, runs = self._workspace.unit.name, self._workspace.runs
        others = [run for run in reversed(runs) if run.id not in (a, b)]
        onto = next((run.id for run in sorted(others, key=lambda run: run.kind == "exact")), a)
        dialog = AnalogyDialog(self._service, unit, runs, (a, b, onto), self._pages)
        dialog.task_wanted.connect(self._workspace.jobs.add)
        show_once(dialog)

    @Slot()
    def sweep(self) -> None:
        if run := self._workspace.chosen:
            unit = self._workspace.unit.name
            then = partial(self._offer_sweep, unit, run.id)
            self._service.ask("sweepable", of_the_unit(unit), (run.id,), then)

    def _offer_sweep(self, unit: str, run: str, recorded: Sweepable) -> None:
        dialog = SweepDialog(self._service, unit, run, recorded, self._pages)
        dialog.task_wanted.connect(self._workspace.jobs.add)
        show_once(dialog)

    @Slot()
    def sheet(self) -> None:
        """The selected runs, or the chosen run's sweep, or those that were found, or all."""
        runs, chosen, found = self._workspace.runs, self._workspace.chosen, self._pages.search.found
        wanted = self._pages.runs.selected
        is_swept = chosen and any(r.point and chosen.id in (r.id, r.parent) for r in runs)
        if not wanted[1:] and not is_swept:
            wanted = [r.id for r in runs if r.status == "finished" and (not found or r.id in found)]
        self._show_sheet(wanted)

    def _show_sheet(self, runs: list[str]) -> None:
        self._pages.sheet.show_runs(self._workspace.unit.name, runs)
        self._pages.show_side(self._pages.sheet)

    @Slot()
    def latex(self) -> None:
        title = "The paper's main file"
        if paper := QFileDialog.getOpenFileName(self._pages, title, "", "LaTeX (*.tex)")[0]:
            self._workspace.jobs.add(Task("", f"Filling {printable(paper)}", "latex", (paper,)))

    @Slot(object, object)
    def _job_ended(self, task: Task, ending: Done | Failure) -> None:
        value = ending.value if isinstance(ending, Done) else None
        if task.method == "latex" and value:
            self._tell(QMessageBox.Icon.Information, value)
        elif isinstance(value, Swept):
            if value.runs and task.unit == self._workspace.unit.name:
                self._show_sheet(value.runs)
            if value.troubles:
                self._tell(QMessageBox.Icon.Warning, [value.tally, *value.reuse, *value.troubles])
            elif value.reuse:
                self._tell(QMessageBox.Icon.Information, [value.tally, *value.reuse])

    def _tell(self, icon: QMessageBox.Icon, lines: list[str]) -> None:
        tell(self._pages, icon, lines[0], "\n".join(lines[1:_MOST_LINES]))
