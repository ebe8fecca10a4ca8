"""The whole scene in small, with the part that is on screen."""

from PySide6.QtCore import QEvent, QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap
from PySide6.QtWidgets import QWidget

from scicase.frontend.diagrams import Box, Scene
from scicase_app.window.graph.painting import Emphasis, ScenePainter
from scicase_app.window.graph.theme import Theme

_SIDE, _BORDER = 140, 6


class Minimap(QWidget):
    pointed = Signal(float, float)  # A point of the scene.

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAccessibleName("Minimap")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self._scene = Scene((), (), 1, 1)
        self._picture: QPixmap | None = None
        self._scale = 1.0
        self._seen = Box(0, 0, 0, 0)
        self.hide()

    def show_scene(self, scene: Scene) -> None:
        self._scene, self._picture = scene, None
        self._scale = _SIDE / max(scene.width, scene.height, 1)
        self.resize(
            *(round(side * self._scale) + 2 * _BORDER for side in (scene.width, scene.height))
        )

    def show_area(self, seen: Box) -> None:
        """It appears only when the scene overflows."""
        self._seen = seen
        fits = max(seen.x, seen.y) <= 1 and seen.x + seen.width >= self._scene.width - 1
        self.setVisible(not (fits and seen.y + seen.height >= self._scene.height - 1))
        self.update()

    def changeEvent(self, event: QEvent) -> None:
        self._picture = None  # The colours may be others.

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = Theme(self.palette(), self.font())
        if self._picture is None:
            self._picture = QPixmap(self.size())
            self._picture.fill(Qt.GlobalColor.transparent)
            with QPainter(self._picture) as painter:
                self._enter_scene(painter)
                nodes = self._scene.nodes[:: len(self._scene.nodes) // 4000 + 1]
                ScenePainter(painter, theme, Emphasis(), self._scale).plain_nodes(list(nodes))
        with QPainter(self) as painter:
            painter.setPen(theme.faint_link)
            painter.setBrush(theme.background)
            painter.drawRect(self.rect().adjusted(0, 0, -1, -1))
            painter.drawPixmap(0, 0, self._picture)
            self._enter_scene(painter)
            painter.setPen(QPen(theme.accent, 1.5 / self._scale))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRect(QRectF(*self._seen))

    def _enter_scene(self, painter: QPainter) -> None:
        painter.translate(_BORDER, _BORDER)
        painter.scale(self._scale, self._scale)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        x, y = event.position().x(), event.position().y()
        self.pointed.emit((x - _BORDER) / self._scale, (y - _BORDER) / self._scale)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        event.accept()  # Or the canvas behind would take it for a click.
