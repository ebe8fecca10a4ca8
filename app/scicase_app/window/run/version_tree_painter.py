"""Paints a row of the version tree: its lines, its mark and its words."""

from typing import NamedTuple

from PySide6.QtCore import QLine, QObject, QPoint, QRect, QSize, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPalette, QPen
from PySide6.QtWidgets import QStyle, QStyledItemDelegate, QStyleOptionViewItem

from scicase_app.text.tree_lines import Lines
from scicase_app.window.widgets.labels import COLOURS, Tone
from scicase_app.window.widgets.models import Index

_MARGIN, _INDENT, _DEEPEST, _MARK = 17, 16, 6, 18
_SMALL, _DIMMED = 0.85, 0.45


class Look(NamedTuple):
    lines: Lines
    tone: Tone
    mark: str
    byline: str
    is_fold: bool  # It stands for several runs.
    is_wanted: bool  # Otherwise it only leads to a run that was found.


class RunPainter(QStyledItemDelegate):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.looks: list[Look] = []

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(0, option.fontMetrics.height() * 3 + 8)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        look, area, palette = self.looks[index.row()], option.rect, option.palette
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            tint = QColor(palette.highlight().color())
            tint.setAlpha(60)
            painter.fillRect(area, tint)
            painter.fillRect(QRect(area.x(), area.y(), 3, area.height()), palette.highlight())
        centre = QPoint(_column(area, look.lines.depth), area.y() + 5 + _MARK // 2)
        painter.setPen(QPen(palette.color(QPalette.ColorRole.PlaceholderText), 1))
        painter.drawLines(_strokes(look.lines, area, centre))
        spot = QRect(centre.x() - _MARK // 2, centre.y() - _MARK // 2, _MARK + 1, _MARK + 1)
        is_hollow = look.is_fold or not look.is_wanted
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(COLOURS[look.tone], 1.2))
        painter.setBrush(palette.base() if is_hollow else COLOURS[look.tone])
        painter.drawEllipse(spot)
        painter.setPen(COLOURS[look.tone] if is_hollow else QColor("white"))
        painter.drawText(spot, Qt.AlignmentFlag.AlignCenter, look.mark)
        painter.setOpacity(1 if look.is_wanted else _DIMMED)
        _write(painter, option, spot.right() + 8, [*index.data().split("\n", 1), look.byline])
        painter.restore()


def _column(area: QRect, depth: int) -> int:
    return area.x() + _MARGIN + _INDENT * min(depth, _DEEPEST)


def _strokes(lines: Lines, area: QRect, centre: QPoint) -> list[QLine]:
    strokes = [
        QLine(
            x := _column(area, n), centre.y() if n == lines.depth else area.top(), x, area.bottom()
        )
        for n in lines.onward
    ]
    if lines.depth or lines.continues:
        x = _column(area, lines.depth if lines.continues else lines.depth - 1)
        strokes += [QLine(x, area.top(), x, centre.y()), QLine(QPoint(x, centre.y()), centre)]
    return strokes


def _write(painter: QPainter, option: QStyleOptionViewItem, left: int, lines: list[str]) -> None:
    metrics, area, small = option.fontMetrics, option.rect, QFont(option.font)
    small.setPointSizeF(max(small.pointSizeF() * _SMALL, 1))
    roles, elide = QPalette.ColorRole, Qt.TextElideMode
    for place, line in enumerate(lines):
        is_byline = place == len(lines) - 1
        painter.setFont(small if is_byline and option.font.pointSizeF() > 0 else option.font)
        painter.setPen(option.palette.color(roles.PlaceholderText if is_byline else roles.Text))
        how = elide.ElideMiddle if place == 1 else elide.ElideRight
        text = painter.fontMetrics().elidedText(line, how, area.right() - left - 4)
        painter.drawText(left, area.y() + 5 + metrics.ascent() + place * metrics.height(), text)
