"""Two runs: their merged graph, their tables, and the inside of a file that differs."""

import shlex
from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Qt, Signal, Slot
from PySide6.QtWidgets import QHeaderView, QLineEdit, QSplitter, QTableView, QTabWidget, QWidget

from scicase import Contrast, Run
from scicase_app.text.diff_text import TABLES
from scicase_app.window.backend.graph_client import GraphService
from scicase_app.window.backend.graph_protocol import of_the_unit
from scicase_app.window.backend.messages import Failure
from scicase_app.window.graph.canvas import Canvas
from scicase_app.window.graph.navigator import Arrival
from scicase_app.window.variants.contrast_pane import ContrastPane
from scicase_app.window.variants.questions import Comparison
from scicase_app.window.variants.run_box import RunBox
from scicase_app.window.widgets.controls import (
    button,
    column,
    copy_to_clipboard,
    having,
    named,
    row,
)
from scicase_app.window.widgets.labels import VERDICT_TONES, Banner, plain_label
from scicase_app.window.widgets.models import RowModel, plain_table
from scicase_app.window.widgets.path_field import ask_where_to_save

_EXPORTS = "SVG (*.svg);;PDF (*.pdf);;PNG (*.png);;Graphviz (*.dot)"
_DETAIL_COLUMN = 4  # The last.
_TOLERANCES = {"tolerance": "Relative", "absolute": "Absolute"}


class ComparePage(QWidget):
    left = Signal()
    analogy_wanted = Signal(object, object)
    saved = Signal(object)

    def __init__(self, service: GraphService) -> None:
        super().__init__()
        self._service = service
        self._unit = ""
        self.comparison: Comparison | None = None
        self.a, self.b = RunBox("First run"), RunBox("Second run")
        self.swap = button("Swap", "The other way round", self._swap)
        self.apply = button(
            "Apply to…", "Make this change on another run", self._apply, primary=True
        )
        self.export = button("Export…", "Save the merged graph", self._export)
        self.copy = button("Copy command", "The same comparison, for a terminal", self._copy)
        self.verdict = Banner()
        self.canvas = named(Canvas(), "Merged graph")
        self.canvas.setAcceptDrops(False)
        self.tabs = named(QTabWidget(documentMode=True), "What is compared")
        self.models = {name: RowModel(self, ("Name", "", "", "", "")) for name in TABLES}
        self.tables = {name: self._table(name) for name in TABLES}
        self.contrast = ContrastPane()
        self.tolerances = {
            option: named(QLineEdit(placeholderText=f"{name} tolerance"), f"{name} tolerance")
            for option, name in _TOLERANCES.items()
        }
        self._lay_out()
        for box in (self.a, self.b):
            box.activated.connect(self._ask)
        for field in self.tolerances.values():
            field.editingFinished.connect(self._show_file)
        self.tabs.currentChanged.connect(self._show_file)
        self.canvas.chosen.connect(self._point_at)

    def _table(self, name: str) -> QTableView:
        table = plain_table(self.models[name], name.capitalize())
        table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        table.selectionModel().currentRowChanged.connect(self._show_file)
        self.tabs.addTab(table, name.capitalize())
        return table

    def _lay_out(self) -> None:
        below = QWidget()
        numbers = row(
            plain_label("Numbers in tables", wrap=False, faint=True), *self.tolerances.values()
        )
        below.setLayout(column((self.contrast, 1), numbers))
        right = having(QSplitter(Qt.Orientation.Vertical, handleWidth=8), objectName="contrast")
        right.addWidget(self.tabs)
        right.addWidget(below)
        right.setSizes([220, 420])
        both = having(QSplitter(handleWidth=8), objectName="merged")
        both.addWidget(self.canvas)
        both.addWidget(right)
        both.setSizes([500, 600])
        close = button("Close", "Back to the run", self.left.emit)
        top = row((self.a, 1), self.swap, (self.b, 1), self.copy, self.export, self.apply, close)
        self.setLayout(column(top, self.verdict, (both, 1)))

    @property
    def _runs(self) -> tuple[str, str]:
        return self.a.run, self.b.run

    def show_runs(self, unit: str, runs: Sequence[Run], a: str, b: str) -> None:
        self._unit = unit
        self.a.offer(runs, a)
        self.b.offer(runs, b)
        self._ask()

    @Slot()
    def _ask(self) -> None:
        self.comparison = None
        self.verdict.hide()
        self.canvas.show_message("Comparing…")
        for model in self.models.values():
            model.show(())
        self.contrast.say("", "")
        self._service.ask("compare", of_the_unit(self._unit), self._runs, self._show, self._refuse)

    def _show(self, found: Comparison) -> None:
        self.verdict.say(
            VERDICT_TONES.get(found.verdict or "", "neutral"), found.headline, found.findings
        )
        self.canvas.show_message("There are no steps to draw.")
        self.canvas.arrive(Arrival(found.scene, True, None, None))
        for place, (name, rows) in enumerate(found.tables.items()):
            self.models[name].titles = ("Name", "", *self._runs, "")
            self.models[name].show(rows, skip=1)
            self.tables[name].setColumnHidden(_DETAIL_COLUMN, not any(cells[-1] for cells in rows))
            title, count = name.capitalize(), found.differing[name]
            self.tabs.setTabText(place, f"{title} ({count:,})" if count else title)
            self.tables[name].selectRow(0)
        self.comparison = found
        self.tabs.setCurrentWidget(self.tables["outputs"])
        self._show_file()

    def _refuse(self, failure: Failure) -> None:
        self.canvas.show_message("")
        self.verdict.say("bad", failure.problem, [failure.remedy], unfolded=True)

    @Slot()
    def _show_file(self) -> None:
        name = TABLES[self.tabs.currentIndex()]
        place = self.tables[name].currentIndex().row()
        if self.comparison is None or place < 0:
            self.contrast.say("", "")
            return
        path, title, _, a, b, detail = self.comparison.tables[name][place]
        self.contrast.say(title, "" if path else f"{self.a.run}: {a}\n{self.b.run}: {b}\n{detail}")
        try:
            typed = {
                o: field.text().strip().replace(",", ".") for o, field in self.tolerances.items()
            }
            options = {option: float(text or 0) for option, text in typed.items()}
        except ValueError:
            self.contrast.say(title, "A tolerance is a number, such as 0.001 or 1e-6.")
            return
        if path:
            arguments = *self._runs, path, options | {"before": name == "inputs"}
            answers = partial(self._show_contrast, title), partial(self._show_failure, title)
            self._service.ask("contrast", of_the_unit(self._unit), arguments, *answers)

    def _show_contrast(self, title: str, found: Contrast) -> None:
        if self.comparison and title == self.contrast.title.full_text:
            self.contrast.show_contrast(title, self._runs, found)

    def _show_failure(self, title: str, failure: Failure) -> None:
        self.contrast.say(title, f"{failure.problem} {failure.remedy}")

    @Slot(object)
    def _point_at(self, nodes: Sequence[str]) -> None:
        self.canvas.show_selection(nodes)
        if not (self.comparison and nodes):
            return
        node = self.comparison.nodes[nodes[-1]]
        for name in ("outputs", "inputs"):
            paths = [cells[0] for cells in self.comparison.tables[name]]
            if node.paths and node.paths[0] in paths:
                self.tables[name].selectRow(paths.index(node.paths[0]))
                self.tabs.setCurrentWidget(self.tables[name])
                self._show_file()
                return
        self.contrast.say(node.label, f"It {node.reason or 'is the same in both runs'}.")

    @Slot()
    def _swap(self) -> None:
        a, b = self._runs
        self.a.choose(b)
        self.b.choose(a)
        self._ask()

    @Slot()
    def _apply(self) -> None:
        self.analogy_wanted.emit(*self._runs)

    @Slot()
    def _export(self) -> None:
        if path := ask_where_to_save(
            self, "Export the graph", f"{'-'.join(self._runs)}.svg", _EXPORTS
        ):
            arguments = *self._runs, path
            self._service.ask("export_diff", of_the_unit(self._unit), arguments, self.saved.emit)

    @Slot()
    def _copy(self) -> None:
        copy_to_clipboard(shlex.join(["scicase", "--unit", self._unit, "diff", *self._runs]))
