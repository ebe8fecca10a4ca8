"""What a run holds, by kind and size. Files can be dropped from it and added to it."""

from typing import Any

from PySide6.QtCore import QRectF, QSize, Signal, Slot
from PySide6.QtGui import QColor, QIcon, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QFileDialog, QLineEdit, QListWidget, QListWidgetItem, QWidget

from scicase.frontend.diagrams import COLOURS, Role
from scicase.frontend.text import counted, size
from scicase_app.text import run_text
from scicase_app.window.backend.graph_client import GraphService
from scicase_app.window.run.container_model import ContainerModel, stored_bytes
from scicase_app.window.run.tabs import RunTab
from scicase_app.window.widgets.controls import button, column, having, named, row
from scicase_app.window.widgets.labels import Banner, plain_label
from scicase_app.window.widgets.models import plain_table, stretch_first_column

_KINDS = ("", *run_text.KINDS)
_ROLES: dict[str, Role] = {
    "data": "input",
    "code": "code",
    "intermediate": "step",
    "result": "result",
    "software": "software",
    "bookkeeping": "software",
}
_COLOURS = {kind: QColor(COLOURS[role][1]) for kind, role in _ROLES.items()}
_HINT = "Untick large data to keep only its digest. A repeat then asks for the file, and checks it."


class ContainerTab(RunTab):
    question = "contents"
    repack_wanted = Signal(object)  # The options of `Sciunit.repack`.

    def __init__(self, service: GraphService) -> None:
        super().__init__(service)
        self.model = ContainerModel(self)
        self.table = plain_table(self.model, "Files in the container")
        stretch_first_column(self.table.horizontalHeader(), 14)
        self.shares = _ShareBar()
        self.kinds = named(having(QListWidget(), iconSize=QSize(12, 12)), "Kinds of file")
        self.kinds.setFixedWidth(self.fontMetrics().horizontalAdvance("000,000 files, 000 MB") + 50)
        self.filter = named(
            QLineEdit(placeholderText="Filter", clearButtonEnabled=True), "Filter the files"
        )
        self.untick = button("Untick these", "Every file that is listed now", self._untick)
        self.add_files = button(
            "Add files…", "Pack files that the run did not touch", self._add_files
        )
        self.add_folder = button("Add folder…", "Pack a whole folder", self._add_folder)
        self.save = button(
            "Save as new run", "The present run stays as it is", self._save, primary=True
        )
        self.pending = Banner(button("Discard", "Undo these edits", self.model.discard), self.save)
        tools = row((self.filter, 1), self.untick, self.add_files, self.add_folder)
        files = column(tools, self.table, plain_label(_HINT, faint=True))
        self.setLayout(
            column(self.shares, (row(self.kinds, (files, 1)), 1), self.pending, margin=6)
        )
        self.kinds.currentRowChanged.connect(self._narrow)
        self.filter.textChanged.connect(self._narrow)
        self.model.edited.connect(self._show_pending)

    def fill(self, answer: Any) -> None:
        self.model.load(self.subject, answer or [])
        sizes = {kind: stored_bytes(files) for kind, files in self.model.by_kind.items()}
        self.shares.show_sizes(sizes)
        self.kinds.clear()
        for kind in _KINDS:
            amount = f"{counted(len(self.model.by_kind[kind]), 'file')}, {size(sizes[kind])}"
            swatch = QPixmap(24, 24)
            swatch.fill(_COLOURS.get(kind, QColor(0, 0, 0, 0)))
            mark = QIcon(swatch)
            mark.addPixmap(swatch, QIcon.Mode.Selected)
            item = QListWidgetItem(
                mark, f"{run_text.KINDS.get(kind, 'Everything')}\n{amount}", self.kinds
            )
            item.setSizeHint(QSize(0, self.fontMetrics().height() * 2 + 10))
        self.kinds.setCurrentRow(1 if self.model.by_kind["data"] else 0)

    @Slot()
    def _narrow(self) -> None:
        self.model.narrow(_KINDS[max(self.kinds.currentRow(), 0)], self.filter.text())

    @Slot()
    def _show_pending(self) -> None:
        self.table.viewport().update()
        self.pending.say("neutral", self.model.pending())
        self.pending.setVisible(bool(self.model.pending()))

    @Slot()
    def _untick(self) -> None:
        self.model.tick(self.model.rows, on=False)

    @Slot()
    def _add_files(self) -> None:
        self.model.add(QFileDialog.getOpenFileNames(self, "Files to add")[0])

    @Slot()
    def _add_folder(self) -> None:
        self.model.add([QFileDialog.getExistingDirectory(self, "A folder to add")])

    @Slot()
    def _save(self) -> None:
        self.repack_wanted.emit(self.model.options())
        self.model.discard()


class _ShareBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Share of each kind in the size")
        self.setFixedHeight(12)
        self._sizes: dict[str, int] = {}

    def show_sizes(self, sizes: dict[str, int]) -> None:
        self._sizes = {kind: length for kind, length in sizes.items() if kind and length}
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        least, left = 4, 0.0
        room = (self.width() - least * len(self._sizes)) / (sum(self._sizes.values()) or 1)
        with QPainter(self) as painter:
            for kind, length in self._sizes.items():
                width = least + length * room
                painter.fillRect(QRectF(left, 0, width - 1, self.height()), _COLOURS[kind])
                left += width
