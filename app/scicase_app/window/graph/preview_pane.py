"""Shows a file's preview: text, a table or a picture."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QBuffer, QByteArray, QPoint, QRect, QSize, Qt, Slot
from PySide6.QtGui import QImage, QImageReader, QPainter, QPaintEvent
from PySide6.QtWidgets import QApplication, QVBoxLayout, QWidget

from scicase import Preview
from scicase_app.window.backend.worker import Worker
from scicase_app.window.widgets.labels import plain_label
from scicase_app.window.widgets.models import RowModel, plain_table
from scicase_app.window.widgets.output_pane import OutputPane

_LARGEST = QSize(1400, 1400)


class PreviewPane(QWidget):
    def __init__(self, preview: Preview) -> None:
        super().__init__()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        self.content = _content(preview)
        if self.content:
            layout.addWidget(self.content, 1)
        if preview.note:
            self.note = plain_label(preview.note)
            self.note.setAlignment(Qt.AlignmentFlag.AlignCenter)
            layout.addWidget(self.note)


def _content(preview: Preview) -> QWidget | None:
    if preview.kind == "image":
        return PicturePane(preview.image)
    if preview.kind == "text":
        pane = OutputPane("Preview")
        pane.setLineWrapMode(OutputPane.LineWrapMode.NoWrap)
        pane.add(preview.text)
        pane.verticalScrollBar().setValue(0)
        return pane
    if preview.kind == "table":
        # Columns are numbered: the first row may as well be a title as a heading.
        titles = tuple(str(n + 1) for n in range(max(map(len, preview.rows))))
        model = RowModel(None, titles)
        model.show(preview.rows)
        view = plain_table(model, "Preview")
        model.setParent(view)
        view.setShowGrid(True)
        view.horizontalHeader().hide()
        for column in range(len(titles)):
            longest = max((row[column] for row in preview.rows if len(row) > column), key=len)
            view.setColumnWidth(
                column, min(view.fontMetrics().horizontalAdvance(longest) + 18, 220)
            )
        return view
    return None


class PicturePane(QWidget):
    def __init__(self, data: bytes) -> None:
        super().__init__()
        self.image: QImage | None = None
        self._worker = start_decoding(data, self._decoded)

    @Slot()
    def _decoded(self) -> None:
        result = self._worker.result
        self.image = result if isinstance(result, QImage) else QImage()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if self.image is not None and self.image.isNull():
                painter.drawText(
                    self.rect(), Qt.AlignmentFlag.AlignCenter, "This picture cannot be read."
                )
            elif self.image is not None:
                size = self.image.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio)
                target = QRect(QPoint((self.width() - size.width()) // 2, 4), size)
                painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
                painter.fillRect(target, Qt.GlobalColor.white)
                painter.drawImage(target, self.image)


def start_decoding(data: bytes, slot: Callable[[], None]) -> Worker:
    """The worker outlives a pane, which may go away with the next selection."""
    application = QApplication.instance()
    assert application is not None
    worker = Worker(partial(_decode, data), application)
    worker.finished.connect(slot)
    worker.finished.connect(worker.deleteLater)
    application.aboutToQuit.connect(worker.wait)
    worker.start()
    return worker


def _decode(data: bytes) -> QImage:
    buffer = QBuffer()
    buffer.setData(QByteArray(data))
    reader = QImageReader(buffer)
    is_drawing = reader.format() == b"svg"  # It stays sharp when it is magnified.
    if is_drawing or reader.size().boundedTo(_LARGEST) != reader.size():
        reader.setScaledSize(reader.size().scaled(_LARGEST, Qt.AspectRatioMode.KeepAspectRatio))
    return reader.read()
