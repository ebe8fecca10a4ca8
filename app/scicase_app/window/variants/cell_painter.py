"""Paints a picture, a table or a text into a cell, through the sheet's lens."""

from PySide6.QtCore import QPointF, QRect, QRectF, QSizeF, Qt
from PySide6.QtGui import QFontDatabase, QFontMetrics, QImage, QPainter, QPalette

from scicase import Preview
from scicase.frontend.previews import as_lines
from scicase.frontend.text import printable
from scicase_app.window.variants.lens import Lens
from scicase_app.window.variants.picture_cache import PictureCache

_PAD, _LONGEST_LINE, _MOST_LINES, _MOST_HALVES = 6, 400, 2000, 200


class CellPainter:
    def __init__(self, pictures: PictureCache) -> None:
        self.lens = Lens()
        self._pictures = pictures
        self._font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        self._metrics = QFontMetrics(self._font)
        self._lines: dict[Preview, list[str]] = {}
        self._halves: dict[int, QImage] = {}

    def forget(self) -> None:
        self._lines.clear()
        self._halves.clear()

    def extent(self, preview: Preview, cell: QRect) -> tuple[float, float]:
        """The width and height of a cell's content. A picture fills its cell."""
        if preview.kind == "image":
            return cell.width(), cell.height()
        lines = self.lines(preview)
        width = self._metrics.horizontalAdvance(max(lines, key=len, default=""))
        notes = 2 if preview.note else 0
        return width + 2 * _PAD, (len(lines) + notes) * self._metrics.height() + 2 * _PAD

    def lines(self, preview: Preview) -> list[str]:
        if preview not in self._lines:
            lines = as_lines(preview)[:_MOST_LINES]
            self._lines[preview] = [printable(line[:_LONGEST_LINE]) for line in lines]
        return self._lines[preview]

    def paint(self, painter: QPainter, preview: Preview, cell: QRect, palette: QPalette) -> None:
        x, y = self.lens.within(self.extent(preview, cell), (cell.width(), cell.height()))
        note = preview.note
        painter.save()
        painter.setClipRect(cell)
        painter.translate(cell.x() - x, cell.y() - y)
        painter.scale(self.lens.zoom, self.lens.zoom)
        if preview.kind != "image":
            painter.setPen(palette.color(QPalette.ColorRole.Text))
            self._text(painter, preview, y, cell.height())
        elif not self._picture(painter, preview.image, cell):
            note = "This picture cannot be read."
        painter.restore()
        if note:
            self._note(painter, note, cell, palette)

    def _picture(self, painter: QPainter, data: bytes, cell: QRect) -> bool:
        image = self._pictures.get(data)
        if image is not None and not image.isNull():
            room = QSizeF(cell.width() - 2 * _PAD, cell.height() - 2 * _PAD)
            size = QSizeF(image.size()).scaled(room, Qt.AspectRatioMode.KeepAspectRatio)
            target = QRectF(QPointF((cell.width() - size.width()) / 2, _PAD), size)
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.fillRect(target, Qt.GlobalColor.white)
            painter.drawImage(target, self._halved(image, size.width() * self.lens.zoom))
        return image is None or not image.isNull()

    def _halved(self, image: QImage, width: float) -> QImage:
        """The painter skips pixels when it shrinks by more than half, which breaks thin lines."""
        if len(self._halves) > _MOST_HALVES:
            self._halves.clear()
        while image.width() > max(2 * width, 2):
            if (key := image.cacheKey()) not in self._halves:
                smooth = Qt.TransformationMode.SmoothTransformation
                self._halves[key] = image.scaledToWidth(image.width() // 2, smooth)
            image = self._halves[key]
        return image

    def _text(self, painter: QPainter, preview: Preview, top: float, room: float) -> None:
        height, zoom = self._metrics.height(), self.lens.zoom
        first = max(int(top / zoom / height) - 1, 0)
        painter.setFont(self._font)
        shown = self.lines(preview)[first : first + int(room / zoom / height) + 3]
        for number, line in enumerate(shown, first):
            painter.drawText(_PAD, _PAD + self._metrics.ascent() + number * height, line)

    def _note(self, painter: QPainter, note: str, cell: QRect, palette: QPalette) -> None:
        flags = Qt.AlignmentFlag.AlignBottom | Qt.AlignmentFlag.AlignLeft | Qt.TextFlag.TextWordWrap
        area = cell.adjusted(_PAD, 0, -_PAD, -2)
        used = painter.boundingRect(area, flags, note).intersected(cell)
        painter.fillRect(
            cell.x(), used.y(), cell.width(), used.height() + 2, palette.alternateBase()
        )
        painter.setPen(palette.color(QPalette.ColorRole.PlaceholderText))
        painter.drawText(area, flags, note)
