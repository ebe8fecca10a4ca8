"""One stored run: its verdict, graph, processes, files and output."""

from PySide6.QtCore import QAbstractItemModel, Slot
from PySide6.QtWidgets import (
    QCheckBox,
    QHBoxLayout,
    QHeaderView,
    QPushButton,
    QTabWidget,
    QTreeView,
    QVBoxLayout,
    QWidget,
)

from scicase import Run
from scicase.wording import command_line, duration, printable
from scicase_app import sentences
from scicase_app.window.details import RunDetails
from scicase_app.window.graph.page import GraphPage
from scicase_app.window.graph.protocol import Subject
from scicase_app.window.labels import Banner, plain_label, tone_of
from scicase_app.window.live_view import OutputPane
from scicase_app.window.models import ProcessModel, RowModel

_NARROW_COLUMN_LETTERS = 11


class RunView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._details = RunDetails()
        self.title = plain_label(bold=True)
        self.facts = plain_label()
        self.repeat = QPushButton("&Repeat")
        self.repeat.setToolTip("Run it again from its container alone, and compare the results")
        self.verdict = Banner()
        self.warnings = Banner()
        self.graph = GraphPage()
        self._process_model = ProcessModel(self)
        self._file_model = RowModel(self, ("File", "Role", "Size"), numeric=(2,))
        self.processes = _table(self._process_model, "Processes")
        self.files = _table(self._file_model, "Files")
        self.files.setRootIsDecorated(False)
        self.system_files = QCheckBox()
        self.system_files.toggled.connect(self._show_files)
        self.output = OutputPane()
        self.tabs = QTabWidget()
        self._lay_out()
        self.graph.navigator.details_loaded.connect(self._show_details)

    def _lay_out(self) -> None:
        words = QVBoxLayout()
        words.setSpacing(2)
        words.addWidget(self.title)
        words.addWidget(self.facts)
        heading = QHBoxLayout()
        heading.addLayout(words, 1)
        heading.addWidget(self.repeat)
        files_page = QWidget()
        files_layout = QVBoxLayout(files_page)
        files_layout.setContentsMargins(0, 0, 0, 4)
        files_layout.addWidget(self.files)
        files_layout.addWidget(self.system_files)
        for page, name in (
            (self.graph, "Graph"),
            (self.processes, "Processes"),
            (files_page, "Files"),
            (self.output, "Output"),
        ):
            self.tabs.addTab(page, name)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(8)
        layout.addLayout(heading)
        layout.addWidget(self.verdict)
        layout.addWidget(self.warnings)
        layout.addWidget(self.tabs, 1)

    def show_run(self, unit: str, run: Run) -> None:
        self.graph.show_run(Subject(unit, run.uuid, run.status), run.id)
        self.title.setText(f"{run.id}  {command_line(run.command, 200)}")
        started = f"{run.started.astimezone():%Y-%m-%d %H:%M}"
        facts = started, duration(run.seconds or 0), printable(run.cwd), sentences.contents(run)
        self.facts.setText("  ·  ".join(facts))
        self.verdict.say(tone_of(run), sentences.headline(run), "\n".join(sentences.findings(run)))
        # An audit that simply finished has nothing to proclaim, and the graph wants the room.
        self.verdict.setVisible(tone_of(run) != "neutral")
        self.warnings.say("warning", "Warnings", "\n".join(run.warnings))
        self.warnings.setVisible(bool(run.warnings))

    @Slot(object)
    def _show_details(self, details: RunDetails) -> None:
        self._details = details
        self._process_model.show(details.processes)
        self.processes.expand(self._process_model.index(0, 0))
        self.tabs.setTabText(1, f"Processes ({len(details.processes):,})")
        self.tabs.setTabText(2, f"Files ({len(details.own_files):,})")
        self.system_files.setText(f"Also show s&ystem files ({len(details.system_files):,})")
        self._show_files()
        self.output.clear()
        self.output.add(details.output)

    @Slot()
    def _show_files(self) -> None:
        system = self._details.system_files if self.system_files.isChecked() else ()
        self._file_model.show(self._details.own_files + system)


def _table(model: QAbstractItemModel, name: str) -> QTreeView:
    view = QTreeView(uniformRowHeights=True)
    view.setAlternatingRowColors(True)
    view.setAccessibleName(name)
    view.setFrameShape(QTreeView.Shape.NoFrame)
    view.setModel(model)
    header = view.header()
    header.setStretchLastSection(False)
    header.setDefaultSectionSize(view.fontMetrics().horizontalAdvance("0" * _NARROW_COLUMN_LETTERS))
    header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
    return view
