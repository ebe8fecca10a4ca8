"""The spreadsheet: which runs, outputs and swept values it shows, and its export."""

import shlex
from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QModelIndex, Signal, Slot
from PySide6.QtWidgets import QComboBox, QWidget

from scicase import Sheet
from scicase.frontend.previews import heading_of
from scicase.frontend.text import printable
from scicase_app.window.backend.graph_client import GraphService
from scicase_app.window.backend.graph_protocol import of_the_unit
from scicase_app.window.backend.messages import Failure
from scicase_app.window.variants.sheet_view import SheetView
from scicase_app.window.widgets.controls import button, column, copy_to_clipboard, named, row
from scicase_app.window.widgets.labels import Banner, ElidedLabel, plain_label
from scicase_app.window.widgets.path_field import ask_where_to_save

_EXPORTS = "HTML (*.html);;PNG (*.png);;CSV (*.csv)"
_HINT = "Ctrl and the wheel zoom all cells together, and a drag moves them. Enter opens the run."
_MOST_OFFERED = 500


class SheetPage(QWidget):
    left = Signal()
    run_wanted = Signal(object)
    saved = Signal(object)

    def __init__(self, service: GraphService) -> None:
        super().__init__()
        self._service = service
        self._unit = ""
        self._runs: Sequence[str] = ()
        self.sheet: Sheet | None = None
        self.title = ElidedLabel(bold=True, scale=1.15)
        self.problem = Banner()
        self.view = SheetView("Spreadsheet")
        self.rows, self.columns, self.file = (
            named(QComboBox(minimumContentsLength=12), name)
            for name in ("Rows", "Columns", "Output")
        )
        self.export = button("Export…", "As HTML, PNG or CSV", self._export, primary=True)
        self.copy = button("Copy command", "The same sheet, for a terminal", self._copy)
        self.zooms = [
            button("Zoom in", "In all cells (+)", self.view.zoom_in),
            button("Zoom out", "In all cells (-)", self.view.zoom_out),
            button("Fit", "Back to the start (0)", self.view.reset_zoom),
        ]
        choices = []
        for box in (self.rows, self.columns, self.file):
            box.setSizeAdjustPolicy(
                QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
            box.activated.connect(self._ask)
            choices += [(plain_label(box.accessibleName(), wrap=False), 0), (box, 1)]
        close = button("Close", "Back to the run", self.left.emit)
        top = row((self.title, 1), self.copy, self.export, close)
        hint = plain_label(_HINT, faint=True)
        self.setLayout(column(top, row(*choices, *self.zooms), self.problem, (self.view, 1), hint))
        self.view.activated.connect(self._open)

    def show_runs(self, unit: str, runs: Sequence[str]) -> None:
        self._unit, self._runs, self.sheet = unit, runs, None
        self.title.set_text("Reading the results…")
        self.view.show_cells((), (), ())
        for box in (self.rows, self.columns, self.file):
            box.clear()
        self._ask()

    def _options(self) -> dict[str, Any]:
        """The first entry of each box leaves the choice to the library."""
        sheet = self.sheet
        swept, outputs = (sheet.swept, sheet.outputs) if sheet else ((), ())
        rows, columns, file = (
            offered[box.currentIndex() - 1] if box.currentIndex() > 0 else None
            for box, offered in ((self.rows, swept), (self.columns, swept), (self.file, outputs))
        )
        return {"rows": rows, "columns": columns, "files": [file] if file else []}

    @Slot()
    def _ask(self) -> None:
        arguments = self._runs, self._options()
        self._service.ask("sheet", of_the_unit(self._unit), arguments, self._show, self._refuse)

    def _show(self, sheet: Sheet) -> None:
        if self.sheet is None:
            self.rows.addItems(["Runs", *sheet.swept])
            self.columns.addItems(["Outputs", *sheet.swept])
            self.file.addItems(["The first output", *map(printable, sheet.outputs[:_MOST_OFFERED])])
            self.sheet = sheet
        self.sheet = sheet if sheet.outputs == self.sheet.outputs else self.sheet
        self.problem.hide()
        self.title.set_text(sheet.title)
        headings = ["\n".join(heading_of(sheet, number)) for number in range(len(sheet.rows))]
        self.view.show_cells(headings, sheet.columns, sheet.cells)
        self.export.setEnabled(True)

    def _refuse(self, failure: Failure) -> None:
        self.title.set_text("Spreadsheet")
        self.view.show_cells((), (), ())
        self.export.setEnabled(False)
        self.problem.say("bad", failure.problem, [failure.remedy], unfolded=True)

    @Slot(QModelIndex)
    def _open(self, index: QModelIndex) -> None:
        if run := self.view.cell(index).run:
            self.run_wanted.emit(run)

    @Slot()
    def _export(self) -> None:
        if path := ask_where_to_save(self, "Export the sheet", "results.html", _EXPORTS):
            arguments = self._runs, self._options(), path
            self._service.ask("export_sheet", of_the_unit(self._unit), arguments, self.saved.emit)

    @Slot()
    def _copy(self) -> None:
        options = self._options()
        words = [f"--{name}={options[name]}" for name in ("rows", "columns") if options[name]]
        words += [f"--file={file}" for file in options["files"]]
        start = ["scicase", "--unit", self._unit, "sheet", *self._runs]
        copy_to_clipboard(shlex.join([*start, *words, "-o", "results.html"]))
