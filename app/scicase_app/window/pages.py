"""The window's pages, and the jobs below them."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QSplitter, QStackedWidget, QWidget

from scicase import Run
from scicase_app.window.controls import button, column, having, named, row
from scicase_app.window.experiment_form import ExperimentForm
from scicase_app.window.graph.service import GraphService
from scicase_app.window.jobs.panel import JobPanel
from scicase_app.window.jobs.queue import JobQueue
from scicase_app.window.labels import plain_label
from scicase_app.window.problems import ProblemBar
from scicase_app.window.run_list import RunList
from scicase_app.window.run_view import RunView
from scicase_app.window.storage_page import StoragePage
from scicase_app.window.welcome import WelcomePage


class Pages(QWidget):
    def __init__(self, service: GraphService, queue: JobQueue) -> None:
        super().__init__()
        self.welcome = WelcomePage()
        self.form = ExperimentForm()
        self.storage = StoragePage()
        self.units = named(having(QComboBox(), toolTip="The open sciunit"), "Sciunit")
        self.units.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.runs = RunList()
        self.run_view = RunView(service)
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
        left.setLayout(column(self.units, self.runs))
        right.setLayout(column(self.run_view, self._empty))
        self.work = _splitter("runs", Qt.Orientation.Horizontal, {left: 230, right: 1150}, right)
        self.work.setContentsMargins(8, 8, 8, 4)
        self.stack = QStackedWidget()
        for page in (self.welcome, self.form, self.work, self.storage):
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
        self._empty.setVisible(run is None)
        self.run_view.setVisible(run is not None)
        if run:
            self.run_view.show_run(unit, run)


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
