"""A searchable table whose rows stand for nodes."""

from PySide6.QtCore import QModelIndex, Qt, Signal, Slot
from PySide6.QtWidgets import QHeaderView, QLineEdit, QVBoxLayout, QWidget

from scicase.diagram.facts import Table
from scicase_app.window.widgets.models import RowModel, plain_table

_WORTH_A_FILTER = 12


class RowTable(QWidget):
    activated = Signal(object)  # A node's id.

    def __init__(self, table: Table) -> None:
        super().__init__()
        self._table = table
        self._rows = table.rows
        self.model = RowModel(
            self, table.columns, numeric=() if table.columns[1] == "Value" else (1,)
        )
        self.filter = QLineEdit(
            placeholderText=f"Filter {len(table.rows):,} rows", clearButtonEnabled=True
        )
        self.filter.setAccessibleName(f"Filter {table.title}")
        self.filter.setVisible(len(table.rows) > _WORTH_A_FILTER)
        self.filter.textChanged.connect(self._narrow)
        self.view = plain_table(self.model, table.title)
        self.view.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        header = self.view.horizontalHeader()
        wide = 1 if table.columns[1] == "Value" else 0
        header.resizeSection(
            1 - wide, self.fontMetrics().horizontalAdvance("0" * (14 if wide else 8))
        )
        header.setSectionResizeMode(wide, QHeaderView.ResizeMode.Stretch)
        self.view.activated.connect(self._activated)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.filter)
        layout.addWidget(self.view)
        self._narrow("")

    @Slot(str)
    def _narrow(self, text: str) -> None:
        wanted = text.casefold()
        rows = self._table.rows
        self._rows = (
            [row for row in rows if wanted in row[1].casefold() or wanted in row[2].casefold()]
            if text
            else rows
        )
        self.model.show(self._rows, skip=1)

    @Slot(QModelIndex)
    def _activated(self, index: QModelIndex) -> None:
        if node := self._rows[index.row()][0]:
            self.activated.emit(node)
