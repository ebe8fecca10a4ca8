"""A field for a path, and paths from what is dropped."""

import os
from urllib.parse import unquote_to_bytes

from PySide6.QtCore import QMimeData
from PySide6.QtWidgets import QFileDialog, QLineEdit, QWidget

from scicase.frontend.text import printable


class PathField(QLineEdit):
    """While it is untouched it stands for the real path, which a Qt string may not hold whole."""

    def __init__(self, name: str, hint: str = "") -> None:
        super().__init__(placeholderText=hint)
        self.setAccessibleName(name)
        self._path = ""

    def set_path(self, path: str) -> None:
        self._path = path
        self.setText(printable(path))

    def path(self) -> str:
        return (
            self._path
            if self.text() == printable(self._path)
            else os.path.expanduser(self.text().strip())
        )


def ask_where_to_save(parent: QWidget, title: str, suggestion: str, kinds: str) -> str:
    """A name without an extension gets that of the chosen kind. Empty if the user cancels."""
    path, kind = QFileDialog.getSaveFileName(parent, title, suggestion, kinds)
    is_bare = path and not os.path.splitext(path)[1]
    return path + kind.partition("*")[2].rstrip(")") if is_bare else path


def dropped_paths(data: QMimeData) -> list[str]:
    local = (bytes(url.toEncoded().data()) for url in data.urls() if url.isLocalFile())
    return [os.fsdecode(unquote_to_bytes(b"/" + url.split(b"/", 3)[-1])) for url in local]
