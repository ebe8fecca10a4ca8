"""A searchable table whose rows stand for nodes."""

from PySide6.QtCore import QModelIndex, Qt, Signal, Slot
from PySide6.QtWidgets import QHeaderView, QLineEdit, QVBoxLayout, QWidget

from scicase.frontend.diagrams import Table
from scicase_app.window.widgets.models import RowModel, plain_table

_WORTH_A_FILTER = 12


class RowTable(QWidget):
    activated = Signal(object)  # A node's id.

    def __init__(self, table: Table) -> None:
        super().__init__()
        self._table = table
        self._rows = table.rows
        # The second column has a variable's value, or else a short size or time.
        has_values = table.kind == "variables"
        self.model = RowModel(self, table.columns, numeric=() if has_values else (1,))
        self.filter = QLineEdit(
            placeholderText=f"Filter {len(table.rows):,} rows", clearButtonEnabled=True
        )
        self.filter.setAccessibleName(f"Filter {table.title}")
        self.filter.setVisible(len(table.rows) > _WORTH_A_FILTER)
        self.filter.textChanged.connect(self._narrow)
        self.view = plain_table(self.model, table.title)
        self.view.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        header = self.view.horizontalHeader()
        narrow, wide, letters = (0, 1, 14) if has_values else (1, 0, 8)
        header.resizeSection(narrow, self.fontMetrics().horizontalAdvance("0" * letters))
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
