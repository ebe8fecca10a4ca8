"""Runs and steps to drag onto the board."""

from collections.abc import Sequence

from PySide6.QtCore import QMimeData, Qt
from PySide6.QtWidgets import QTreeWidget, QTreeWidgetItem

from scicase_app.window.composing.board import Piece
from scicase_app.window.composing.board_view import PIECE_TYPE

_NUMBER = Qt.ItemDataRole.UserRole


class PieceTree(QTreeWidget):
    """A drag carries only a number, since a name may not survive a Qt string."""

    def __init__(self, name: str, pieces: list[Piece]) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setHeaderLabels([name])
        self.setDragDropMode(QTreeWidget.DragDropMode.DragOnly)
        self.setExpandsOnDoubleClick(False)
        self._pieces = pieces

    def add(
        self, below: QTreeWidgetItem | None, pieces: Sequence[Piece], opens: bool = False
    ) -> None:
        for piece in pieces:
            item = QTreeWidgetItem(below or self.invisibleRootItem(), [piece.label])
            item.setData(0, _NUMBER, len(self._pieces))
            if opens:
                item.setChildIndicatorPolicy(QTreeWidgetItem.ChildIndicatorPolicy.ShowIndicator)
            self._pieces.append(piece)

    def number_of(self, item: QTreeWidgetItem) -> int | None:
        number: int | None = item.data(0, _NUMBER)
        return number

    def mimeTypes(self) -> list[str]:
        return [PIECE_TYPE]

    def mimeData(self, items: Sequence[QTreeWidgetItem]) -> QMimeData:
        data, number = QMimeData(), self.number_of(items[0])
        if number is not None:
            data.setData(PIECE_TYPE, b"%d" % number)
        return data
