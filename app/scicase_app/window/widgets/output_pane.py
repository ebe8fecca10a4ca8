"""Shows what a program prints."""

import re

from PySide6.QtCore import Slot
from PySide6.QtGui import QFontDatabase, QTextCursor
from PySide6.QtWidgets import QPlainTextEdit

_LINES_KEPT = 3000
_TERMINAL_CODES = re.compile(
    r"\x1b\[[0-?]*[ -/]*[@-~]|\x1b\][^\x07\n]*\x07|[\x00-\x08\x0b\x0c\x0e-\x1f]"
)
_OVERLONG = re.compile(r"[^\n]{2000}(?=[^\n])")  # Qt lays out one huge line very slowly.


class OutputPane(QPlainTextEdit):
    def __init__(self, name: str) -> None:
        super().__init__(readOnly=True, maximumBlockCount=_LINES_KEPT)
        self.setAccessibleName(name)
        self.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self._returned = False

    @Slot(object)
    def add(self, text: str) -> None:
        """After a carriage return, a line is written anew, as progress bars expect."""
        bar = self.verticalScrollBar()
        following = bar.value() == bar.maximum()
        text = _TERMINAL_CODES.sub("", text)
        if self._returned:
            text = "\r" + text
        self._returned = text.endswith("\r")
        lines = [line.rstrip("\r") for line in text.split("\n")[-_LINES_KEPT:]]
        cursor = QTextCursor(self.document())
        cursor.movePosition(QTextCursor.MoveOperation.End)
        if "\r" in lines[0]:
            cursor.movePosition(
                QTextCursor.MoveOperation.StartOfBlock, QTextCursor.MoveMode.KeepAnchor
            )
        cursor.insertText(
            _OVERLONG.sub("\\g<0>\n", "\n".join(line.rpartition("\r")[2] for line in lines))
        )
        if following:
            bar.setValue(bar.maximum())
