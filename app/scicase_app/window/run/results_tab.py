"""A run's outputs: preview, open and save them."""

import os
from typing import Any

from PySide6.QtCore import QModelIndex, Signal, Slot
from PySide6.QtWidgets import QFileDialog, QLineEdit, QSplitter, QWidget

from scicase import Preview
from scicase.frontend.text import printable
from scicase_app.desktop.latex_package import citation
from scicase_app.window.backend.graph_client import GraphService
from scicase_app.window.backend.run_details import ResultRow
from scicase_app.window.graph.preview_pane import PreviewPane
from scicase_app.window.open_file import open_with_desktop, place_for_opening
from scicase_app.window.run.tabs import RunTab
from scicase_app.window.widgets.controls import (
    button,
    column,
    copy_to_clipboard,
    having,
    named,
    row,
)
from scicase_app.window.widgets.labels import ElidedLabel
from scicase_app.window.widgets.models import RowModel, plain_table, stretch_first_column


class ResultsTab(RunTab):
    question = "results"
    save_all_wanted = Signal()
    saved = Signal(object)

    def __init__(self, service: GraphService) -> None:
        super().__init__(service)
        self._all: list[ResultRow] = []
        self._rows: list[ResultRow] = []
        self.model = RowModel(self, ("File", "Compared", "Size"), numeric=(2,))
        self.table = plain_table(self.model, "Results")
        stretch_first_column(self.table.horizontalHeader())
        self.filter = named(
            QLineEdit(placeholderText="Filter", clearButtonEnabled=True), "Filter the results"
        )
        self.name = ElidedLabel(bold=True)
        self.open = button("Open", "In the program that your desktop has for it", self._open)
        self.save = button("Save as…", "Write this file somewhere", self._save)
        self.cite = button("Copy for LaTeX", "The command that puts it in a paper", self._cite)
        self.run = ""
        self.save_all = button(
            "Save all…", "Write every output to a folder", self.save_all_wanted.emit, primary=True
        )
        self.preview: QWidget = QWidget()
        left, right = QWidget(), QWidget()
        left.setLayout(column(row((self.filter, 1), self.save_all), self.table))
        self._right = column(
            row((self.name, 1), self.cite, self.open, self.save), (self.preview, 1)
        )
        right.setLayout(self._right)
        splitter = having(
            QSplitter(childrenCollapsible=False, handleWidth=10), objectName="results"
        )
        splitter.addWidget(left)
        splitter.addWidget(right)
        splitter.setSizes([450, 550])
        self.setLayout(column(splitter, margin=6))
        self.filter.textChanged.connect(self._narrow)
        self.table.selectionModel().currentRowChanged.connect(self._choose)
        self.table.doubleClicked.connect(self._open)

    def fill(self, answer: Any) -> None:
        self._all = answer or []
        self.save_all.setEnabled(bool(self._all))
        states = (state for _, _, state, _ in self._all)
        self.table.setColumnHidden(1, not next(states, ""))  # An audit's files have no state.
        self._narrow()
        if answer == []:
            self._show_preview(
                Preview("none", "This run left no files. What it printed is under Output.")
            )

    @property
    def _path(self) -> str | None:
        place = self.table.currentIndex().row()
        return self._rows[place][0] if place >= 0 else None

    @Slot()
    def _narrow(self) -> None:
        wanted = self.filter.text().casefold()
        self._rows = [r for r in self._all if wanted in r[1].casefold()] if wanted else self._all
        self.model.show(self._rows, skip=1)
        self._choose(QModelIndex())
        self.table.selectRow(0)

    @Slot(QModelIndex)
    def _choose(self, index: QModelIndex) -> None:
        self.name.set_text(self._rows[index.row()][1] if index.isValid() else "")
        self.open.setEnabled(index.isValid())
        self.save.setEnabled(index.isValid())
        self.cite.setEnabled(index.isValid())
        self._show_preview(Preview("none"))
        if index.isValid() and self.subject:
            self.service.ask(
                "preview", self.subject, (self._rows[index.row()][0],), self._show_preview
            )

    def _show_preview(self, preview: Preview) -> None:
        pane = PreviewPane(preview)
        self._right.replaceWidget(self.preview, pane)
        self.preview.hide()
        self.preview.deleteLater()
        self.preview = pane

    @Slot()
    def _cite(self) -> None:
        if self._path and self.subject:
            name = self._rows[self.table.currentIndex().row()][1]
            copy_to_clipboard(citation(self.subject.unit, self.run, name))

    @Slot()
    def _open(self) -> None:
        if (path := self._path) and self.subject:
            self.service.ask(
                "save_output", self.subject, (path, place_for_opening(path)), open_with_desktop
            )

    @Slot()
    def _save(self) -> None:
        if (path := self._path) and self.subject:
            target = QFileDialog.getSaveFileName(
                self, "Save as", printable(os.path.basename(path))
            )[0]
            if target:
                self.service.ask("save_output", self.subject, (path, target), self.saved.emit)
