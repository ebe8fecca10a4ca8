"""The runs of the open sciunit, each below the one that it came from."""

from collections import defaultdict
from collections.abc import Sequence

from PySide6.QtCore import (
    QModelIndex,
    QPersistentModelIndex,
    QRect,
    QSignalBlocker,
    QSize,
    Qt,
    Signal,
    Slot,
)
from PySide6.QtGui import QColor, QPainter, QPalette
from PySide6.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
)

from scicase import Run
from scicase_app import sentences
from scicase_app.window.labels import COLOURS, Tone, as_tooltip, tone_of

_MARKS: dict[Tone, str] = {"good": "✓", "bad": "✗", "warning": "!", "neutral": "●"}
_INDENT, _DEEPEST, _MARK = 12, 4, 18
_LOOK = Qt.ItemDataRole.UserRole


class RunList(QListWidget):
    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Runs")
        self.setUniformItemSizes(True)
        self._runs: list[Run] = []
        self._rows: list[tuple[str, str]] = []
        self.setItemDelegate(_RunPainter(self))
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.currentRowChanged.connect(self._row_changed)

    def show_runs(self, runs: Sequence[Run], chosen: Run | None) -> None:
        ordered = _as_tree(runs)
        self._runs = [run for run, _ in ordered]
        rows = [(_text(run), f"{depth} {tone_of(run)} {_mark(run)}") for run, depth in ordered]
        with QSignalBlocker(self):
            if rows != self._rows:
                self._rows, scrolled = rows, self.verticalScrollBar().value()
                self.clear()
                for text, look in rows:
                    item = QListWidgetItem(text, self)
                    item.setData(_LOOK, look)
                    item.setToolTip(as_tooltip(text))
                self.verticalScrollBar().setValue(scrolled)
            if chosen in self._runs and chosen and self.currentRow() != self._runs.index(chosen):
                self.setCurrentRow(self._runs.index(chosen))

    @Slot(int)
    def _row_changed(self, row: int) -> None:
        self.chosen.emit(self._runs[row] if row >= 0 else None)


def _as_tree(runs: Sequence[Run]) -> list[tuple[Run, int]]:
    known, children = {run.id for run in runs}, defaultdict(list)
    for run in reversed(runs):
        children[run.parent if run.parent in known else None].append(run)
    ordered, waiting = [], [(run, 0) for run in children[None]]
    while waiting:
        run, depth = waiting.pop()
        ordered.append((run, min(depth, _DEEPEST)))
        waiting += [(child, depth + 1) for child in children[run.id]]
    return ordered


def _text(run: Run) -> str:
    tags = sentences.tags(run)
    return (
        f"{run.id}  {sentences.state(run)}{f'  [{tags}]' if tags else ''}\n{sentences.subject(run)}"
    )


def _mark(run: Run) -> str:
    if run.status == "running":
        return "▶"
    return "≠" if run.verdict == "unknown" and not run.exit_code else _MARKS[tone_of(run)]


class _RunPainter(QStyledItemDelegate):
    def sizeHint(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> QSize:
        return QSize(0, option.fontMetrics.height() * 2 + 12)

    def paint(
        self,
        painter: QPainter,
        option: QStyleOptionViewItem,
        index: QModelIndex | QPersistentModelIndex,
    ) -> None:
        depth, tone, mark = index.data(_LOOK).split()
        is_chosen, area, palette = (
            bool(option.state & QStyle.StateFlag.State_Selected),
            option.rect,
            option.palette,
        )
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if is_chosen:
            tint = QColor(palette.highlight().color())
            tint.setAlpha(60)
            painter.fillRect(area, tint)
            painter.fillRect(QRect(area.x(), area.y(), 3, area.height()), palette.highlight())
        spot = QRect(
            area.x() + 9 + _INDENT * int(depth), area.center().y() - _MARK // 2 + 1, _MARK, _MARK
        )
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(COLOURS[tone])
        painter.drawEllipse(spot)
        painter.setPen(QColor("white"))
        painter.drawText(spot, Qt.AlignmentFlag.AlignCenter, mark)
        metrics, left = option.fontMetrics, spot.right() + 9
        roles = QPalette.ColorRole.Text, QPalette.ColorRole.PlaceholderText
        for place, (line, role) in enumerate(zip(index.data().split("\n", 1), roles, strict=True)):
            painter.setPen(palette.color(role))
            text = metrics.elidedText(line, Qt.TextElideMode.ElideMiddle, area.right() - left - 4)
            painter.drawText(left, area.y() + 6 + metrics.ascent() + place * metrics.height(), text)
        painter.restore()
