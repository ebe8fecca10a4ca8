"""The store as a whole: what it saves, freeing space, and checking it."""

from PySide6.QtCore import QRectF, Qt, Signal, Slot
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QShowEvent
from PySide6.QtWidgets import QWidget

import scicase
from scicase import DiskUsage
from scicase.frontend.text import size
from scicase_app.text import run_text
from scicase_app.window.backend.job_protocol import Done, Task
from scicase_app.window.backend.messages import Failure
from scicase_app.window.backend.worker import Worker
from scicase_app.window.widgets.controls import button, column, row
from scicase_app.window.widgets.labels import Banner, plain_label

_BARS = (
    ("logical", "If every run had its own copy of each file", "#9aa7b8"),
    ("deduplicated", "With what they share kept once", "#5b9bd5"),
    ("stored", "On disk, compressed", "#25894b"),
)
_MOST_LINES = 10


class StoragePage(QWidget):
    task_wanted = Signal(object)
    left = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._reader: Worker | None = None
        self.chart = _SavingChart()
        self.sentence = plain_label(faint=True)
        self.outcome = Banner()
        self.free = button("Free space", "Drop what only removed runs needed", self._free)
        self.check = button("Check", "Read and verify every stored byte", self._check)
        self.repair = button(
            "Repair", "Rebuild the list of runs and files from what is stored", self._repair
        )
        back = button("Back", "To the runs", self.left.emit)
        heading = column(plain_label("Storage", bold=True, scale=1.6), self.sentence)
        layout = column(
            heading, self.chart, self.outcome, row(self.free, self.check, self.repair, None, back)
        )
        layout.setSpacing(16)
        card = QWidget()
        card.setLayout(layout)
        card.setFixedWidth(self.fontMetrics().height() * 48)
        self.setLayout(column((None, 1), row(None, card, None), (None, 2), margin=12))

    def showEvent(self, event: QShowEvent) -> None:
        self._measure()

    @Slot(object, object)
    def job_ended(self, task: Task, ending: Done | Failure) -> None:
        if isinstance(ending, Done) and task.method == "gc":
            self.outcome.say("good", f"Freed {size(ending.value)}.")
        elif isinstance(ending, Done) and task.method == "check":
            headline, *lines = run_text.store_report(ending.value)
            if len(lines) > _MOST_LINES:
                lines[_MOST_LINES - 2 : -1] = [f"And {len(lines) - _MOST_LINES + 1:,} more."]
            self.outcome.say("good" if ending.value.ok else "bad", headline, lines, unfolded=True)
        if self.isVisible():
            self._measure()

    def _measure(self) -> None:
        self._reader = Worker(scicase.disk_usage, self)
        self._reader.finished.connect(self._measured)
        self._reader.finished.connect(self._reader.deleteLater)
        self._reader.start()

    @Slot()
    def _measured(self) -> None:
        if self._reader and isinstance(usage := self._reader.result, DiskUsage):
            self.chart.show_usage(usage)
            self.sentence.setText(run_text.saving(usage))

    @Slot()
    def _free(self) -> None:
        self.task_wanted.emit(Task("", "Freeing space", "gc"))

    @Slot()
    def _check(self) -> None:
        self.task_wanted.emit(Task("", "Checking the store", "check"))

    @Slot()
    def _repair(self) -> None:
        self.task_wanted.emit(Task("", "Repairing the store", "check", (), {"repair": True}))


class _SavingChart(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Sizes of the store")
        self.usage = DiskUsage(logical=0, deduplicated=0, stored=0)
        self.setFixedHeight(self.fontMetrics().height() * 3 * len(_BARS))

    def show_usage(self, usage: DiskUsage) -> None:
        self.usage = usage
        self.setAccessibleDescription(", ".join(f"{n} {size(v)}" for n, v in vars(usage).items()))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        line, sizes = self.fontMetrics().height(), vars(self.usage)
        room = (self.width() - line * 5) / (max(sizes.values()) or 1)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for place, (name, words, colour) in enumerate(_BARS):
                top = place * line * 3
                bar = QRectF(0, top + line + 2, max(sizes[name] * room, 2), line + 4)
                painter.fillRect(bar, QColor(colour))
                painter.drawText(QRectF(0, top, self.width(), line), words)
                painter.drawText(
                    bar.adjusted(bar.width() + 8, 0, line * 5, 0),
                    Qt.AlignmentFlag.AlignVCenter,
                    size(sizes[name]),
                )
