"""A container's files, with the ticks and additions that the user has not saved yet."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from scicase.text import counted, size
from scicase_app.text import run_text
from scicase_app.window.run.details import ContentRow
from scicase_app.window.widgets.models import Index, RowModel


class ContainerModel(RowModel):
    edited = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent, ("File", "Kind", "Size"), numeric=(2,))
        self.by_kind: dict[str, list[ContentRow]] = {}
        self.rows: list[ContentRow] = []
        self.flipped: dict[str, ContentRow] = {}
        self.added: list[str] = []
        self._edits: dict[object, tuple[dict[str, ContentRow], list[str]]] = {}

    @property
    def has_edits(self) -> bool:
        return any(map(any, self._edits.values()))

    def load(self, run: object, files: list[ContentRow]) -> None:
        """Each run keeps its own edits."""
        self.flipped, self.added = self._edits.setdefault(run, ({}, []))
        self.by_kind = {"": files} | {kind: [] for kind in run_text.KINDS}
        for file in files:
            self.by_kind[file[2]].append(file)
        self._changed()

    def narrow(self, kind: str, text: str) -> None:
        files, wanted = self.by_kind.get(kind, []), text.casefold()
        self.rows = [file for file in files if wanted in file[1].casefold()] if wanted else files
        self.show(self.rows)  # type: ignore[arg-type]  # `cells` makes text of them.

    def tick(self, files: Sequence[ContentRow], on: bool) -> None:
        for file in files:
            if file[4] == on:
                self.flipped.pop(file[0], None)
            else:
                self.flipped[file[0]] = file
        self._changed()

    def add(self, paths: Sequence[str]) -> None:
        self.added += [path for path in paths if path and path not in self.added]
        self._changed()

    def discard(self) -> None:
        self.flipped.clear()
        self.added.clear()
        self._changed()

    def options(self) -> dict[str, list[str]]:
        """For `Sciunit.repack`."""
        drop = [path for path, file in self.flipped.items() if file[4]]
        return {
            "drop": drop,
            "add": [path for path, f in self.flipped.items() if not f[4]] + self.added,
        }

    def pending(self) -> str:
        drop, add = self.options().values()
        saved = size(sum(self.flipped[path][3] for path in drop))
        parts = [f"keep only the digest of {counted(len(drop), 'file')} ({saved})"] * bool(drop)
        parts += [f"add {counted(len(add), 'item')} from this machine"] * bool(add)
        return f"The new run will {' and '.join(parts)}." if parts else ""

    def _changed(self) -> None:
        if self.rows:
            self.dataChanged.emit(self.index(0, 0), self.index(0, 0))
        self.edited.emit()

    def cells(self, index: Index) -> Sequence[str]:
        _, name, kind, length, _ = self.rows[index.row()]
        return name, run_text.KINDS[kind], size(length)

    def flags(self, index: Index) -> Qt.ItemFlag:
        checkable = (
            Qt.ItemFlag.ItemIsUserCheckable if index.column() == 0 else Qt.ItemFlag.NoItemFlags
        )
        return super().flags(index) | checkable

    def data(self, index: Index, role: int = 0) -> Any:
        if role == Qt.ItemDataRole.CheckStateRole and index.column() == 0:
            file = self.rows[index.row()]
            return (
                Qt.CheckState.Checked
                if file[4] != (file[0] in self.flipped)
                else Qt.CheckState.Unchecked
            )
        return super().data(index, role)

    def setData(self, index: Index, value: Any, role: int = 0) -> bool:
        self.tick([self.rows[index.row()]], Qt.CheckState(value) == Qt.CheckState.Checked)
        return True
