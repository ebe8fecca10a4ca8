"""Tables of plain text. They draw only the rows that are in view."""

from collections.abc import Sequence
from typing import Any, overload

from PySide6.QtCore import QAbstractItemModel, QModelIndex, QObject, QPersistentModelIndex, Qt
from PySide6.QtWidgets import QHeaderView, QTableView

from scicase_app.window.backend.run_details import ProcessRow
from scicase_app.window.widgets.labels import as_tooltip

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_Role = Qt.ItemDataRole
_TEXT_ROLES = (_Role.DisplayRole, _Role.ToolTipRole)
_FITS_A_CELL = 24
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class _Columns(QAbstractItemModel):
    """Plain text in named columns. Those in numeric are set flush right."""

    titles: tuple[str, ...] = ()
    numeric: tuple[int, ...] = ()

    def cells(self, index: Index) -> Sequence[str]:
        raise NotImplementedError

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self.titles)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        return self._value(self.titles, section, role)

    def data(self, index: Index, role: int = 0) -> Any:
        return self._value(self.cells(index) if role in _TEXT_ROLES else (), index.column(), role)

    def _value(self, texts: Sequence[str], column: int, role: int) -> Any:
        if role == _Role.TextAlignmentRole and column in self.numeric:
            return _RIGHT
        text = texts[column] if column < len(texts) else ""
        if role == _Role.ToolTipRole and len(text) > _FITS_A_CELL:
            return as_tooltip(text)
        return text if role == _Role.DisplayRole else None

    @overload
    def parent(self) -> QObject: ...
    @overload
    def parent(self, child: Index) -> QModelIndex: ...
    def parent(self, child: Index | None = None) -> QObject | QModelIndex | None:
        return QObject.parent(self) if child is None else self.parent_of(child)

    def parent_of(self, child: Index) -> QModelIndex:
        return QModelIndex()


class RowModel(_Columns):
    """Rows of text. A row may be shorter than the titles."""

    def __init__(
        self, parent: QObject | None, titles: tuple[str, ...], numeric: tuple[int, ...] = ()
    ) -> None:
        super().__init__(parent)
        self.titles, self.numeric = titles, numeric
        self._rows: Sequence[Sequence[str]] = ()
        self._skip = 0

    def show(self, rows: Sequence[Sequence[str]], skip: int = 0) -> None:
        """The first `skip` cells of each row are not shown."""
        self.beginResetModel()
        self._rows, self._skip = rows, skip
        self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self._rows)

    def index(self, row: int, column: int, parent: Index = _ROOT) -> QModelIndex:
        return self.createIndex(row, column) if 0 <= row < self.rowCount(parent) else QModelIndex()

    def cells(self, index: Index) -> Sequence[str]:
        return self._rows[index.row()][self._skip :]


class ProcessModel(_Columns):
    """An index carries its process's id."""

    titles = ("Command", "Id", "Time", "Read", "Wrote", "Exit status")
    numeric = (1, 2, 3, 4, 5)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._children: dict[int | None, list[int]] = {}
        # By id: its row below its parent, its parent's id, and its cells.
        self._places: dict[int, tuple[int, int | None, Sequence[str]]] = {}

    def show(self, processes: Sequence[ProcessRow]) -> None:
        self.beginResetModel()
        self._children, self._places = {}, {}
        for number, parent, cells in processes:
            brood = self._children.setdefault(parent, [])
            self._places[number] = len(brood), parent, cells
            brood.append(number)
        self.endResetModel()

    def _below(self, parent: Index) -> Sequence[int]:
        return self._children.get(parent.internalId() or None, ()) if parent.column() <= 0 else ()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return len(self._below(parent))

    def index(self, row: int, column: int, parent: Index = _ROOT) -> QModelIndex:
        brood = self._below(parent)
        return self.createIndex(row, column, brood[row]) if 0 <= row < len(brood) else QModelIndex()

    def parent_of(self, child: Index) -> QModelIndex:
        if not child.isValid():
            return QModelIndex()
        _, parent, _ = self._places[child.internalId()]
        if parent is None:
            return QModelIndex()
        row, _, _ = self._places[parent]
        return self.createIndex(row, 0, parent)

    def cells(self, index: Index) -> Sequence[str]:
        _, _, cells = self._places[index.internalId()]
        return cells


def plain_table(model: RowModel, name: str) -> QTableView:
    view = QTableView(showGrid=False, wordWrap=False)
    view.setAccessibleName(name)
    view.setModel(model)
    view.setAlternatingRowColors(True)
    view.setSelectionMode(QTableView.SelectionMode.SingleSelection)
    view.horizontalHeader().setDefaultAlignment(
        Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
    )
    view.setTextElideMode(Qt.TextElideMode.ElideMiddle)
    view.setTabKeyNavigation(False)
    view.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
    view.verticalHeader().hide()
    view.verticalHeader().setDefaultSectionSize(view.fontMetrics().height() + 6)
    view.horizontalHeader().setHighlightSections(False)
    return view


def stretch_first_column(header: QHeaderView, letters: int = 11) -> None:
    """Give the first column the room that the others leave. Each of those is `letters` wide."""
    header.setStretchLastSection(False)
    header.setDefaultSectionSize(header.fontMetrics().horizontalAdvance("0" * letters))
    header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
