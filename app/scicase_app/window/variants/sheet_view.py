"""A grid of previews. Zooming or dragging in one cell does the same in all."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPointF, QRect, Qt, Slot
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPen, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import (
    QHeaderView,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
)

from scicase import Cell
from scicase.frontend.text import printable
from scicase_app.window.variants.cell_painter import CellPainter
from scicase_app.window.variants.lens import Lens
from scicase_app.window.variants.picture_cache import PictureCache
from scicase_app.window.widgets.labels import as_tooltip
from scicase_app.window.widgets.models import Index

_Role, _Key = Qt.ItemDataRole, Qt.Key
_ROOT = QModelIndex()
_ZOOM_STEP, _PAN_STEP = 1.25, 40
_NARROWEST, _WIDEST, _LOWEST, _HIGHEST = 180, 640, 46, 420
_WIDEST_HEADING = 320
_PANS = {
    _Key.Key_Left: (-1, 0),
    _Key.Key_Right: (1, 0),
    _Key.Key_Up: (0, -1),
    _Key.Key_Down: (0, 1),
}


class _Cells(QAbstractTableModel):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.rows: Sequence[str] = ()
        self.columns: Sequence[str] = ()
        self.cells: Sequence[Sequence[Cell]] = ()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        titles = self.columns if orientation == Qt.Orientation.Horizontal else self.rows
        title = titles[section] if 0 <= section < len(titles) else ""
        tip = as_tooltip(title) if role == _Role.ToolTipRole else None
        return title if role == _Role.DisplayRole else tip

    def data(self, index: Index, role: int = 0) -> Any:
        if not index.isValid() or role not in (_Role.ToolTipRole, _Role.AccessibleTextRole):
            return None
        cell = self.cells[index.row()][index.column()]
        words = f"{cell.run}: {printable(cell.path or '')}" if cell.run else cell.preview.note
        return as_tooltip(words) if role == _Role.ToolTipRole else words


class _Delegate(QStyledItemDelegate):
    def __init__(self, cells: _Cells, painter: CellPainter) -> None:
        super().__init__(cells)
        self._cells, self._painter = cells, painter

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        cell = self._cells.cells[index.row()][index.column()]
        painter.save()
        self._painter.paint(painter, cell.preview, option.rect, option.palette)
        if option.state & QStyle.StateFlag.State_Selected:
            painter.setPen(QPen(option.palette.highlight(), 2))
            painter.drawRect(option.rect.adjusted(1, 1, -1, -1))
        painter.restore()


class SheetView(QTableView):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.pictures = PictureCache(self)
        self.painter = CellPainter(self.pictures)
        self._cells = _Cells(self)
        self._dragged: QPointF | None = None
        self.setModel(self._cells)
        self.setItemDelegate(_Delegate(self._cells, self.painter))
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)  # One lens needs one size.
            header.setTextElideMode(Qt.TextElideMode.ElideMiddle)
            header.setHighlightSections(False)
        self.verticalHeader().setMaximumWidth(_WIDEST_HEADING)
        self.pictures.arrived.connect(self.viewport().update)

    def show_cells(
        self, rows: Sequence[str], columns: Sequence[str], cells: Sequence[Sequence[Cell]]
    ) -> None:
        model = self._cells
        model.beginResetModel()
        model.rows, model.columns, model.cells = rows, columns, cells
        model.endResetModel()
        self.verticalHeader().setVisible(any(rows))
        self.painter.forget()
        self.updateGeometries()
        self._size_cells()
        self.reset_zoom()

    def cell(self, index: QModelIndex) -> Cell:
        return self._cells.cells[index.row()][index.column()]

    @Slot()
    def zoom_in(self) -> None:
        self._magnify(_ZOOM_STEP, None)

    @Slot()
    def zoom_out(self) -> None:
        self._magnify(1 / _ZOOM_STEP, None)

    @Slot()
    def reset_zoom(self) -> None:
        self.painter.lens = Lens()
        self.viewport().update()

    @property
    def _cell_size(self) -> QRect:
        return QRect(0, 0, self.columnWidth(0), self.rowHeight(0))

    def _size_cells(self) -> None:
        """To fill the view. Rows of short texts stay low."""
        model, room = self._cells, self.maximumViewportSize()
        if not (model.rows and model.columns):
            return
        across = room.width() - 18
        if any(model.rows):
            across -= min(self.verticalHeader().sizeHint().width(), _WIDEST_HEADING)
        width = min(max(across // len(model.columns), _NARROWEST), _WIDEST)
        previews = [cell.preview for row in model.cells[:50] for cell in row]
        wanted = max(
            self.painter.extent(p, QRect(0, 0, width, width * 2 // 3))[1] for p in previews
        )
        heading = max(title.count("\n") + 1 for title in model.rows) * self.fontMetrics().height()
        share = (room.height() - self.horizontalHeader().height() - 4) // len(model.rows)
        height = min(wanted, max(share, min(width * 2 // 3, _HIGHEST // 2)), _HIGHEST)
        self.horizontalHeader().setDefaultSectionSize(width)
        self.verticalHeader().setDefaultSectionSize(int(max(height, heading + 10, _LOWEST)))

    def _magnify(self, factor: float, point: QPointF | None) -> None:
        """Without a point: about the middle of pictures, or else from the start of the text."""
        has_pictures = any(c.preview.image for row in self._cells.cells[:50] for c in row)
        point = point or (QPointF(self._cell_size.center()) if has_pictures else QPointF())
        self.painter.lens.magnify(factor, point.x(), point.y())
        self._pan(0, 0)

    def _pan(self, dx: float, dy: float) -> None:
        lens, size = self.painter.lens, self._cell_size
        lens.x, lens.y = lens.x + dx, lens.y + dy
        first = max(self.rowAt(0), 0)
        in_view = (cell for row in self._cells.cells[first : first + 30] for cell in row)
        extents = [self.painter.extent(cell.preview, size) for cell in in_view] or [(0, 0)]
        largest = max(x for x, _ in extents), max(y for _, y in extents)
        lens.x, lens.y = lens.within(largest, (size.width(), size.height()))
        self.viewport().update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._size_cells()

    def wheelEvent(self, event: QWheelEvent) -> None:
        index = self.indexAt(event.position().toPoint())
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier and index.isValid():
            point = event.position() - QPointF(self.visualRect(index).topLeft())
            self._magnify(_ZOOM_STEP ** (event.angleDelta().y() / 120), point)
        else:
            super().wheelEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._dragged = event.position()
        super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._dragged is not None and event.buttons():
            moved, self._dragged = self._dragged - event.position(), event.position()
            self._pan(moved.x(), moved.y())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = _Key(event.key())
        if key in _PANS and event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self._pan(*(_PAN_STEP * share for share in _PANS[key]))
        elif key in (_Key.Key_Plus, _Key.Key_Equal, _Key.Key_Minus):
            (self.zoom_out if key == _Key.Key_Minus else self.zoom_in)()
        elif key == _Key.Key_0:
            self.reset_zoom()
        else:
            super().keyPressEvent(event)
