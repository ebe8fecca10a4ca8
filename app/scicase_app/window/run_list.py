"""The runs of the open sciunit."""

from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker, QSize, Qt, Signal, Slot
from PySide6.QtGui import QColor, QIcon, QPainter, QPixmap
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from scicase import Run
from scicase.wording import command_line
from scicase_app import sentences
from scicase_app.window.labels import COLOURS, MARKS, Tone, tone_of

_ICON_PIXELS = 64


class RunList(QListWidget):
    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._runs: Sequence[Run] = ()
        self._icons = {tone: _icon(tone) for tone in COLOURS}
        self.setAccessibleName("Runs")
        self.setIconSize(QSize(20, 20))
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.currentRowChanged.connect(self._row_changed)

    def show_runs(self, runs: Sequence[Run], chosen: Run | None) -> None:
        self._runs = runs
        with QSignalBlocker(self):
            self.clear()
            for run in runs:
                what = f"repeat of {run.parent}" if run.parent else command_line(run.command, 80)
                item = QListWidgetItem(
                    self._icons[tone_of(run)], f"{run.id}  {sentences.state(run)}\n{what}"
                )
                item.setSizeHint(QSize(0, self.fontMetrics().height() * 2 + 14))
                self.addItem(item)
                if run is chosen:
                    self.setCurrentItem(item)

    @Slot(int)
    def _row_changed(self, row: int) -> None:
        self.chosen.emit(self._runs[row] if row >= 0 else None)


def _icon(tone: Tone) -> QIcon:
    pixmap = QPixmap(_ICON_PIXELS, _ICON_PIXELS)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor("white"))
        painter.setBrush(COLOURS[tone])
        painter.drawEllipse(pixmap.rect().adjusted(2, 2, -2, -2))
        font = painter.font()
        font.setPixelSize(_ICON_PIXELS * 5 // 8)
        font.setBold(True)
        painter.setFont(font)
        painter.drawText(pixmap.rect(), Qt.AlignmentFlag.AlignCenter, MARKS[tone])
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)
    return icon
