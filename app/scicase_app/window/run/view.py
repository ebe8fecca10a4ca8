"""One run: its verdict, and a tab for each side of it."""

from functools import partial

from PySide6.QtCore import Signal, Slot
from PySide6.QtWidgets import QTabWidget, QWidget

from scicase import Run
from scicase.frontend.text import duration, printable
from scicase_app.text import run_text
from scicase_app.window.actions import TABS
from scicase_app.window.backend.graph_client import GraphService
from scicase_app.window.backend.graph_protocol import Subject, of_the_unit
from scicase_app.window.backend.job_protocol import Task
from scicase_app.window.run.container_tab import ContainerTab
from scicase_app.window.run.graph_page import GraphPage
from scicase_app.window.run.notes_pane import NotesPane
from scicase_app.window.run.results_tab import ResultsTab
from scicase_app.window.run.software_tab import SoftwareTab
from scicase_app.window.run.tabs import OutputTab, ProcessTab
from scicase_app.window.widgets.controls import button, column, named
from scicase_app.window.widgets.labels import Banner, ElidedLabel, tone_of


class RunView(QWidget):
    task_wanted = Signal(object)

    def __init__(self, service: GraphService) -> None:
        super().__init__()
        self._service = service
        self._subject: Subject | None = None
        self._name = ""
        self.title = ElidedLabel(bold=True, scale=1.15)
        self.facts = ElidedLabel(faint=True)
        self.verdict = Banner()
        self.warnings = Banner()
        self.graph = GraphPage(service)
        self.results = ResultsTab(service)
        self.container = ContainerTab(service)
        self.software = SoftwareTab(service)
        self.verify = button(
            "Check origins", "Whether each stage came from the run that it names", self._verify
        )
        self.credits = Banner(self.verify)
        self.processes = ProcessTab(service)
        self.output = OutputTab(service)
        self.notes = NotesPane(service, margin=6)
        self.tabs = named(QTabWidget(documentMode=True), "Sides of the run")
        pages = (
            self.graph,
            self.results,
            self.container,
            self.processes,
            self.output,
            self.notes,
            self.software,
        )
        for page, name in zip(pages, TABS, strict=True):
            self.tabs.addTab(page, name)
        heading = column(self.title, self.facts)
        heading.setSpacing(1)
        self.setLayout(
            column(
                heading,
                self.verdict,
                self.credits,
                self.warnings,
                self.graph.changes,
                (self.tabs, 1),
            )
        )
        self.graph.planner.task_wanted.connect(self.task_wanted)
        self.software.upgrade_wanted.connect(self._upgrade)
        self.container.repack_wanted.connect(self._repack)

    @property
    def has_edits(self) -> bool:
        return self.graph.planner.has_drafts or self.container.model.has_edits

    def show_run(self, unit: str, run: Run) -> None:
        subject = Subject(unit, run.uuid, run.status)
        self._service.attend_to(subject)
        self.graph.show_run(subject, run)
        self.notes.show_notes(subject, None, run.annotations)
        if subject == self._subject:
            return
        self._subject, self._name = subject, run.id
        self._describe(run)
        self.results.run = run.id
        self.credits.hide()
        if run.command[0] == "compose":
            self._service.ask("credits", subject, (), self._show_credits)
        if run.status == "running":  # First, or the open tab asks for what is not stored.
            self.tabs.setCurrentWidget(self.graph)
        for tab in (self.results, self.container, self.software, self.processes, self.output):
            tab.show_run(subject)
            self.tabs.setTabEnabled(self.tabs.indexOf(tab), run.status != "running")

    def _describe(self, run: Run) -> None:
        self.title.set_text(f"{run.id}  {run_text.subject(run)}")
        facts = [f"{run.started.astimezone():%Y-%m-%d %H:%M}"]
        if run.author:
            facts.append(run.author)
        if run.status != "running":
            facts += [duration(run.seconds or 0), run_text.contents(run)]
        facts.append(printable(run.cwd))
        if run.parent and run.summary and not run_text.is_repeat(run):
            facts.append(f"since {run.parent}: {run.summary}")
        self.facts.set_text("  ·  ".join(facts))
        is_untested = run.verdict == "reproducible" and run.change_reached != "step"
        self.verdict.say(
            "warning" if is_untested else tone_of(run),
            run_text.headline(run),
            run_text.findings(run),
        )
        # An audit that simply finished has nothing to proclaim, and the graph wants the room.
        self.verdict.setVisible(
            tone_of(run) != "neutral" or (run_text.is_repeat(run) and run.status != "running")
        )
        self.warnings.say("warning", "Warnings" if run.warnings[1:] else "Warning", run.warnings)
        self.warnings.setVisible(bool(run.warnings))

    def _show_credits(self, lines: tuple[str, ...]) -> None:
        if lines:
            self.credits.say("neutral", lines[0], lines[1:])

    @Slot()
    def _verify(self) -> None:
        if self._subject:
            then = partial(self._show_claims, self._subject)
            self._service.ask("verify", of_the_unit(self._subject.unit), (self._name,), then)

    def _show_claims(self, subject: Subject, answer: tuple[bool, list[str]]) -> None:
        holds, lines = answer
        if subject == self._subject:
            self.credits.say("good" if holds else "bad", lines[0], lines[1:], unfolded=True)

    @Slot(object)
    def _upgrade(self, package: str) -> None:
        if self._subject:
            title = f"Repeating {self._name} with this machine's {package}"
            self.task_wanted.emit(
                Task(self._subject.unit, title, "repeat", (self._name,), {"upgrade": [package]})
            )

    @Slot(object)
    def _repack(self, options: dict[str, list[str]]) -> None:
        if self._subject:
            self.task_wanted.emit(
                Task(
                    self._subject.unit, f"Repacking {self._name}", "repack", (self._name,), options
                )
            )
