"""The window's pages, and the jobs below them."""

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QComboBox, QSplitter, QStackedWidget, QWidget

from scicase import Run
from scicase_app.window.backend.graph_client import GraphService
from scicase_app.window.backend.job_queue import JobQueue
from scicase_app.window.composing.page import ComposePage
from scicase_app.window.experiment_form import ExperimentForm
from scicase_app.window.job_panel import JobPanel
from scicase_app.window.problems import ProblemBar
from scicase_app.window.run.version_tree import RunList
from scicase_app.window.run.view import RunView
from scicase_app.window.storage_page import StoragePage
from scicase_app.window.variants.compare_page import ComparePage
from scicase_app.window.variants.search import RunSearch
from scicase_app.window.variants.sheet_page import SheetPage
from scicase_app.window.welcome import WelcomePage
from scicase_app.window.widgets.controls import button, column, having, named, row
from scicase_app.window.widgets.labels import plain_label


class Pages(QWidget):
    def __init__(self, service: GraphService, queue: JobQueue) -> None:
        super().__init__()
        self.welcome = WelcomePage()
        self.form = ExperimentForm()
        self.storage = StoragePage()
        self.compose = ComposePage(service)
        self.units = named(having(QComboBox(), toolTip="The open sciunit"), "Sciunit")
        self.units.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.runs = RunList()
        self.search = RunSearch(service)
        self.run_view = RunView(service)
        self.compare = ComparePage(service)
        self.sheet = SheetPage(service)
        self._side: QWidget | None = None  # It stands in front of the chosen run.
        self._has_run = False
        self.problem = ProblemBar()
        self.jobs = JobPanel(queue)
        self.first_run = button(
            "New experiment",
            "Run an experiment and record it",
            self.welcome.buttons["new"].click,
            primary=True,
        )
        self._empty, left, right = QWidget(), QWidget(), QWidget()
        nothing = plain_label("This sciunit has no run yet.", wrap=False, faint=True)
        self._empty.setLayout(
            column(None, row(None, nothing, None), row(None, self.first_run, None), None)
        )
        left.setLayout(column(self.units, self.search, self.runs))
        right.setLayout(column(self.run_view, self._empty, self.compare, self.sheet))
        for side in (self.compare, self.sheet):
            side.left.connect(self.leave_side)
            side.hide()
        self.work = _splitter("runs", Qt.Orientation.Horizontal, {left: 290, right: 1090}, right)
        self.work.setContentsMargins(8, 8, 8, 4)
        self.stack = QStackedWidget()
        for page in (self.welcome, self.form, self.work, self.storage, self.compose):
            self.stack.addWidget(page)
        self.stack.setMinimumHeight(
            200
        )  # The graph makes way for a job's output on a small screen.
        self.setLayout(
            column(
                self.problem,
                _splitter(
                    "jobs", Qt.Orientation.Vertical, {self.stack: 560, self.jobs: 230}, self.stack
                ),
            )
        )

    def show_run(self, unit: str, run: Run | None) -> None:
        self._has_run = run is not None
        self.show_side(self._side if run else None)
        if run:
            self.run_view.show_run(unit, run)

    def show_side(self, side: QWidget | None) -> None:
        self._side = side
        shown = side or (self.run_view if self._has_run else self._empty)
        for page in (self.run_view, self._empty, self.compare, self.sheet):
            page.setVisible(page is shown)

    @Slot()
    def leave_side(self) -> None:
        self.show_side(None)


def _splitter(
    name: str, direction: Qt.Orientation, sizes: dict[QWidget, int], growing: QWidget
) -> QSplitter:
    splitter = having(
        QSplitter(direction, childrenCollapsible=False, handleWidth=8), objectName=name
    )
    for place, widget in enumerate(sizes):
        splitter.addWidget(widget)
        splitter.setStretchFactor(place, int(widget is growing))
    splitter.setSizes(list(sizes.values()))
    return splitter
