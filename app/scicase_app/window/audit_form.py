"""Where the user types a command and picks its folder."""

import os

from PySide6.QtCore import Signal, Slot
from PySide6.QtWidgets import QFileDialog, QHBoxLayout, QLabel, QLineEdit, QPushButton, QWidget

from scicase.wording import printable


class AuditForm(QWidget):
    submitted = Signal(object, object)  # The command as typed, and the folder.

    def __init__(self) -> None:
        super().__init__()
        self.command = QLineEdit(placeholderText="Such as: python3 analyse.py data.csv")
        self.folder = QLineEdit()
        self.browse = QPushButton("C&hoose…")
        self.audit = QPushButton("&Audit")
        self.audit.setToolTip("Run the command, and record every process and file that it uses")
        self._given_folder = ""
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for title, field, share, button in (
            ("&Folder", self.folder, 2, self.browse),
            ("&Command", self.command, 3, self.audit),
        ):
            label = QLabel(title)
            label.setBuddy(field)
            layout.addSpacing(12 if layout.count() else 0)
            layout.addWidget(label)
            layout.addWidget(field, share)
            layout.addWidget(button)
        self.browse.clicked.connect(self._pick_folder)
        self.audit.clicked.connect(self._submit)
        self.command.returnPressed.connect(self.audit.click)
        self.fill("", "")

    def fill(self, command: str, folder: str) -> None:
        self.command.setText(command)
        self._given_folder = folder or _current_folder()
        self.folder.setText(printable(self._given_folder))

    def _chosen_folder(self) -> str:
        """An untouched field stands for the real path, which a Qt string may not hold whole."""
        text = self.folder.text()
        return (
            self._given_folder
            if text == printable(self._given_folder)
            else os.path.expanduser(text)
        )

    @Slot()
    def _pick_folder(self) -> None:
        title = "The folder to run the command in"
        if folder := QFileDialog.getExistingDirectory(self, title, self.folder.text()):
            self.fill(self.command.text(), folder)
            self.command.setFocus()

    @Slot()
    def _submit(self) -> None:
        self.submitted.emit(self.command.text(), self._chosen_folder())


def _current_folder() -> str:
    try:
        return os.getcwd()
    except FileNotFoundError:
        return os.path.expanduser("~")
