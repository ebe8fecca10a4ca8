"""A container's files, with the ticks and additions that the user has not saved yet."""

from collections.abc import Iterable, Sequence
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from scicase.frontend.text import counted, size
from scicase_app.text import run_text
from scicase_app.window.backend.run_details import ContentRow
from scicase_app.window.widgets.models import Index, RowModel


def stored_bytes(files: Iterable[ContentRow]) -> int:
    return sum(length for _, _, _, length, is_stored, _ in files if is_stored)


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
            _, _, kind, _, _, _ = file
            self.by_kind[kind].append(file)
        self._changed()

    def narrow(self, kind: str, text: str) -> None:
        files, wanted = self.by_kind.get(kind, []), text.casefold()
        self.rows = [file for file in files if wanted in file[1].casefold()] if wanted else files
        self.show(self.rows)  # type: ignore[arg-type]  # `cells` makes text of them.

    def tick(self, files: Sequence[ContentRow], on: bool) -> None:
        for file in files:
            path, _, _, _, is_stored, _ = file
            if is_stored == on:
                self.flipped.pop(path, None)
            else:
                self.flipped[path] = file
        self._changed()

    def add(self, paths: Sequence[str]) -> None:
        self.added += [path for path in paths if path and path not in self.added]
        self._changed()

    def discard(self) -> None:
        self.flipped.clear()
        self.added.clear()
        self._changed()

    def options(self) -> dict[str, list[str]]:
        """The edits, as options for `Sciunit.repack`."""
        drop, add = list[str](), list[str]()
        for path, _, _, _, is_stored, _ in self.flipped.values():
            if is_stored:
                drop.append(path)
            else:
                add.append(path)
        return {"drop": drop, "add": add + self.added}

    def pending(self) -> str:
        drop, add = self.options().values()
        parts = []
        if drop:
            saved = size(stored_bytes(self.flipped.values()))
            parts.append(f"keep only the digest of {counted(len(drop), 'file')} ({saved})")
        if add:
            parts.append(f"add {counted(len(add), 'item')} from this machine")
        return f"The new run will {' and '.join(parts)}." if parts else ""

    def _changed(self) -> None:
        if self.rows:
            self.dataChanged.emit(self.index(0, 0), self.index(0, 0))
        self.edited.emit()

    def cells(self, index: Index) -> Sequence[str]:
        _, name, kind, length, _, tool = self.rows[index.row()]
        return name, f"Only for {tool}" if tool else run_text.KINDS[kind], size(length)

    def flags(self, index: Index) -> Qt.ItemFlag:
        checkable = (
            Qt.ItemFlag.ItemIsUserCheckable if index.column() == 0 else Qt.ItemFlag.NoItemFlags
        )
        return super().flags(index) | checkable

    def data(self, index: Index, role: int = 0) -> Any:
        if role == Qt.ItemDataRole.CheckStateRole and index.column() == 0:
            path, _, _, _, is_stored, _ = self.rows[index.row()]
            is_ticked = not is_stored if path in self.flipped else is_stored
            return Qt.CheckState.Checked if is_ticked else Qt.CheckState.Unchecked
        return super().data(index, role)

    def setData(self, index: Index, value: Any, role: int = 0) -> bool:
        self.tick([self.rows[index.row()]], Qt.CheckState(value) == Qt.CheckState.Checked)
        return True
