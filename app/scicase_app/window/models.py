"""Qt item models over a run's processes and files. They draw only the rows that are in view."""

from collections.abc import Sequence
from typing import Any, overload

from PySide6.QtCore import QAbstractItemModel, QModelIndex, QObject, QPersistentModelIndex, Qt

from scicase import Process
from scicase.wording import command_line, duration, size
from scicase_app.window.details import FileRow

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_Role = Qt.ItemDataRole
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class _Columns(QAbstractItemModel):
    """Plain text in named columns. Those in NUMERIC are set flush right."""

    TITLES: tuple[str, ...] = ()
    NUMERIC: tuple[int, ...] = ()

    def cells(self, index: Index) -> Sequence[str]:
        raise NotImplementedError

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self.TITLES)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        return self._value(self.TITLES, section, role)

    def data(self, index: Index, role: int = 0) -> Any:
        return self._value(
            self.cells(index) if role == _Role.DisplayRole else (), index.column(), role
        )

    def _value(self, texts: Sequence[str], column: int, role: int) -> Any:
        if role == _Role.TextAlignmentRole and column in self.NUMERIC:
            return _RIGHT
        return texts[column] if role == _Role.DisplayRole else None

    @overload
    def parent(self) -> QObject: ...
    @overload
    def parent(self, child: Index) -> QModelIndex: ...
    def parent(self, child: Index | None = None) -> QObject | QModelIndex | None:
        return QObject.parent(self) if child is None else self.parent_of(child)

    def parent_of(self, child: Index) -> QModelIndex:
        return QModelIndex()


class FileModel(_Columns):
    TITLES = ("File", "Role", "Size")
    NUMERIC = (2,)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._rows: Sequence[FileRow] = ()

    def show(self, rows: Sequence[FileRow]) -> None:
        self.beginResetModel()
        self._rows = rows
        self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self._rows)

    def index(self, row: int, column: int, parent: Index = _ROOT) -> QModelIndex:
        return self.createIndex(row, column) if 0 <= row < self.rowCount(parent) else QModelIndex()

    def cells(self, index: Index) -> Sequence[str]:
        row = self._rows[index.row()]
        return row.name, row.role, size(row.size)


class ProcessModel(_Columns):
    """An index carries its process's id."""

    TITLES = ("Command", "Id", "Time", "Read", "Wrote", "Exit status")
    NUMERIC = (1, 2, 3, 4, 5)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._children: dict[int | None, list[Process]] = {}
        self._places: dict[int, tuple[int, Process]] = {}

    def show(self, children: dict[int | None, list[Process]]) -> None:
        self.beginResetModel()
        self._children = children
        self._places = {
            p.id: (row, p) for brood in children.values() for row, p in enumerate(brood)
        }
        self.endResetModel()

    def _below(self, parent: Index) -> Sequence[Process]:
        return self._children.get(parent.internalId() or None, ()) if parent.column() <= 0 else ()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return len(self._below(parent))

    def index(self, row: int, column: int, parent: Index = _ROOT) -> QModelIndex:
        brood = self._below(parent)
        return (
            self.createIndex(row, column, brood[row].id) if 0 <= row < len(brood) else QModelIndex()
        )

    def parent_of(self, child: Index) -> QModelIndex:
        above = self._places[child.internalId()][1].parent if child.isValid() else None
        return (
            QModelIndex() if above is None else self.createIndex(self._places[above][0], 0, above)
        )

    def cells(self, index: Index) -> Sequence[str]:
        process = self._places[index.internalId()][1]
        counts = (f"{len(files):,}" for files in (process.read, process.wrote))
        command = command_line(process.argv, 300)
        return command, str(process.id), duration(process.seconds), *counts, str(process.exit_code)
