"""A field that finds any process or file, and lists its hits below itself."""

from collections.abc import Sequence

from PySide6.QtCore import QModelIndex, QStringListModel, Signal, Slot
from PySide6.QtWidgets import QCompleter, QLineEdit

from scicase.frontend.diagrams import Row


class SearchBox(QLineEdit):
    picked = Signal(object)  # A node's id.

    def __init__(self) -> None:
        super().__init__(placeholderText="Search steps and files", clearButtonEnabled=True)
        self.setAccessibleName("Search the graph")
        self.hits: Sequence[Row] = ()
        self._names = QStringListModel(self)
        self._list = QCompleter(self._names, self)
        self._list.setWidget(self)
        self._list.setCompletionMode(QCompleter.CompletionMode.UnfilteredPopupCompletion)
        self._list.setMaxVisibleItems(12)
        self._list.activated[QModelIndex].connect(self._pick)  # type: ignore[index]
        self.returnPressed.connect(self._pick_first)

    @Slot(object)
    def show_hits(self, hits: Sequence[Row]) -> None:
        self.hits = hits
        names = [about[:120] for _, _, about in hits]
        self._names.setStringList(
            names or (["Nothing has that name"] if self.text().strip() else [])
        )
        if self.hasFocus():
            area = self.rect()
            area.setWidth(max(area.width(), 460))
            self._list.complete(area)

    @Slot(QModelIndex)
    def _pick(self, index: QModelIndex) -> None:
        if index.row() < len(self.hits):
            self.picked.emit(self.hits[index.row()][0])

    @Slot()
    def _pick_first(self) -> None:
        popup = self._list.popup()
        if (
            self.hits
            and popup
            and not (popup.isVisible() and popup.selectionModel().hasSelection())
        ):
            popup.hide()
            self.picked.emit(self.hits[0][0])
