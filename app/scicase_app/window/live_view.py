"""The experiment that is going on: its output, its progress, and Stop."""

import re

from PySide6.QtCore import Slot
from PySide6.QtGui import QFontDatabase, QTextCursor
from PySide6.QtWidgets import (
    QHBoxLayout,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from scicase import Progress
from scicase_app import sentences
from scicase_app.window.labels import plain_label

_LINES_KEPT = 5000
_TERMINAL_CODES = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]|[\x00-\x08\x0b\x0c\x0e-\x1f]")
_OVERLONG = re.compile(r"[^\n]{2000}(?=[^\n])")  # Qt lays out one huge line very slowly.
_STEPS = 1000


class OutputPane(QPlainTextEdit):
    def __init__(self) -> None:
        super().__init__(readOnly=True, maximumBlockCount=_LINES_KEPT)
        self.setAccessibleName("Output")
        self.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))

    @Slot(object)
    def add(self, text: str) -> None:
        bar = self.verticalScrollBar()
        following = bar.value() == bar.maximum()
        lines = _OVERLONG.sub("\\g<0>\n", _TERMINAL_CODES.sub("", text)).split("\n")
        cursor = QTextCursor(self.document())
        cursor.movePosition(QTextCursor.MoveOperation.End)
        cursor.insertText("\n".join(lines[-_LINES_KEPT:]))
        if following:
            bar.setValue(bar.maximum())


class LiveView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.title = plain_label(bold=True)
        self.activity = plain_label()
        self.stop = QPushButton("&Stop")
        self.stop.setToolTip("Interrupt the experiment. What it has done so far is recorded")
        self.output = OutputPane()
        self._bar = QProgressBar(textVisible=False)
        self._bar.setMaximumHeight(8)
        words = QVBoxLayout()
        words.setSpacing(2)
        words.addWidget(self.title)
        words.addWidget(self.activity)
        heading = QHBoxLayout()
        heading.addLayout(words, 1)
        heading.addWidget(self.stop)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(10)
        layout.addLayout(heading)
        layout.addWidget(self._bar)
        layout.addWidget(self.output, 1)

    def begin(self, title: str) -> None:
        self.title.setText(title)
        self.activity.setText("Starting")
        self._bar.setRange(0, 0)
        self.output.clear()

    @Slot(object)
    def show_progress(self, progress: Progress) -> None:
        self.activity.setText(sentences.activity(progress))
        measurable = progress.phase in ("preparing", "storing") and progress.bytes_total > 0
        self._bar.setRange(0, _STEPS if measurable else 0)
        if measurable:
            self._bar.setValue(_STEPS * progress.bytes_done // progress.bytes_total)
