"""Turns the mouse, the touchpad and the keyboard into wishes about the graph."""

from collections.abc import Sequence

from PySide6.QtCore import QEvent, QPointF, QRect, Qt, Signal
from PySide6.QtGui import (
    QDragEnterEvent,
    QDragMoveEvent,
    QDropEvent,
    QKeyEvent,
    QKeySequence,
    QMouseEvent,
    QNativeGestureEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QApplication, QRubberBand

from scicase.frontend.diagrams import Box
from scicase_app.window.graph.geometry import Hit
from scicase_app.window.graph.viewport import Viewport
from scicase_app.window.widgets.path_field import dropped_paths

_Key = Qt.Key
_ARROWS = {
    _Key.Key_Left: (-1, 0),
    _Key.Key_Right: (1, 0),
    _Key.Key_Up: (0, -1),
    _Key.Key_Down: (0, 1),
}
_ZOOM_STEP, _PAN_STEP = 1.2, 60


class Canvas(Viewport):
    chosen = Signal(object)  # The ids to select.
    toggled = Signal(object)
    wanted = Signal(object)  # A badge, or a file on a link, to be made a node.
    dropped = Signal(object, object)  # A node, and the files.

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Provenance graph")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)
        self.setAcceptDrops(True)
        self._band = QRubberBand(QRubberBand.Shape.Rectangle, self)
        self._pressed: QPointF | None = None
        self._last = QPointF()
        self._is_dragging = False
        self._selection: list[str] = []

    def show_selection(self, selected: Sequence[str]) -> None:
        self._selection = list(selected)
        placed = self.layout_of.nodes.get(selected[-1]) if selected else None
        self.setAccessibleDescription(placed.node.label if placed else "")
        super().show_selection(selected)

    def _hit(self, position: QPointF) -> Hit | None:
        return self.layout_of.hit(*self.camera.to_scene(position.x(), position.y()))

    def _activate(self, node: str) -> None:
        placed = self.layout_of.nodes.get(node)
        if placed is None:
            self.wanted.emit(node)
        elif placed.node.state in ("open", "closed"):
            self.toggled.emit(node)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = self._last = event.position()
        self._is_dragging = False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        position, start = event.position(), self._pressed
        if start is None:
            hit = self._hit(position)
            self.show_hover(hit.id if hit else None)
            self.setCursor(Qt.CursorShape.PointingHandCursor if hit else Qt.CursorShape.ArrowCursor)
            return
        if (
            not self._is_dragging
            and (position - start).manhattanLength() >= QApplication.startDragDistance()
        ):
            self._is_dragging = True
            self._band.setVisible(
                event.buttons() == Qt.MouseButton.LeftButton and not self._hit(start)
            )
        if self._band.isVisible():
            self._band.setGeometry(QRect(start.toPoint(), position.toPoint()).normalized())
        elif self._is_dragging:
            self.move_by(position.x() - self._last.x(), position.y() - self._last.y())
            self._last = position

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        pressed, self._pressed = self._pressed, None
        kept = self._selection if event.modifiers() & Qt.KeyboardModifier.ControlModifier else []
        if self._band.isVisible():
            self._band.hide()
            band, scale = self._band.geometry(), self.camera.scale
            area = Box(
                *self.camera.to_scene(band.x(), band.y()),
                band.width() / scale,
                band.height() / scale,
            )
            self.chosen.emit(list(dict.fromkeys([*kept, *self.layout_of.within(area)])))
        elif (
            pressed is not None
            and not self._is_dragging
            and event.button() == Qt.MouseButton.LeftButton
        ):
            hit = self._hit(event.position())
            if hit is None:
                self.chosen.emit(kept)
            elif hit.part == "toggle":
                self.toggled.emit(hit.id)  # First, so that the picture does not wait for facts.
                self.chosen.emit([hit.id])
            else:
                self.chosen.emit(
                    [n for n in kept if n != hit.id] if hit.id in kept else [*kept, hit.id]
                )

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._pressed = None
        hit = self._hit(event.position())
        if hit and hit.part != "toggle":
            self._activate(hit.id)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(bool(dropped_paths(event.mimeData())))

    def dragMoveEvent(self, event: QDragMoveEvent) -> None:
        hit = self._hit(event.position())
        self.show_hover(hit.id if hit else None)

    def dropEvent(self, event: QDropEvent) -> None:
        """Beside the nodes, a file is the window's to deal with."""
        self.show_hover(None)
        if hit := self._hit(event.position()):
            self.dropped.emit(hit.id, dropped_paths(event.mimeData()))
        else:
            self.window().dropEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        self.show_hover(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        is_touchpad = (
            event.phase() != Qt.ScrollPhase.NoScrollPhase and not event.pixelDelta().isNull()
        )
        if is_touchpad and not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.move_by(event.pixelDelta().x(), event.pixelDelta().y())
        else:
            self.zoom(
                _ZOOM_STEP ** (event.angleDelta().y() / 120),
                event.position().x(),
                event.position().y(),
            )

    def event(self, event: QEvent) -> bool:
        if (
            isinstance(event, QNativeGestureEvent)
            and event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture
        ):
            self.zoom(1 + event.value(), event.position().x(), event.position().y())
            return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = _Key(event.key())
        current = self._selection[-1] if self._selection else None
        placed = self.layout_of.nodes.get(current or "")
        if key in _ARROWS:
            self._step(current, *_ARROWS[key], event.modifiers())
        elif key in (_Key.Key_Return, _Key.Key_Enter, _Key.Key_Space) and current:
            self._activate(current)
        elif key == _Key.Key_Backspace and placed and placed.node.parent:
            self.chosen.emit([placed.node.parent])
            self.toggled.emit(placed.node.parent)
        elif key == _Key.Key_B:
            self._next_badge(current)
        elif key in (_Key.Key_Plus, _Key.Key_Equal, _Key.Key_Minus):
            self.zoom(1 / _ZOOM_STEP if key == _Key.Key_Minus else _ZOOM_STEP)
        elif key == _Key.Key_0:
            self.fit()
        elif key == _Key.Key_Escape:
            self.chosen.emit([])
        elif event.matches(QKeySequence.StandardKey.SelectAll):
            self.chosen.emit([n for n, p in self.layout_of.nodes.items() if p.node.state != "open"])
        else:
            super().keyPressEvent(event)

    def _step(self, current: str | None, dx: int, dy: int, modifiers: Qt.KeyboardModifier) -> None:
        if modifiers & Qt.KeyboardModifier.ControlModifier:
            self.move_by(-dx * _PAN_STEP, -dy * _PAN_STEP)
        elif target := self.layout_of.nearest(current, dx, dy):
            kept = self._selection if modifiers & Qt.KeyboardModifier.ShiftModifier else []
            self.chosen.emit([*(node for node in kept if node != target), target])
            self.bring_into_view(target)

    def _next_badge(self, current: str | None) -> None:
        """Go round the selected node's badges and the files on the links that leave it."""
        owner = self._selection[0] if self._selection else ""
        if placed := self.layout_of.nodes.get(owner):
            links = (
                route.link for route in self.layout_of.scene.routes if route.link.start == owner
            )
            extras = [
                *(link.files for link in links if link.files),
                *(badge.id for badge in placed.node.badges),
            ]
            ring = [owner, *dict.fromkeys(extras)]
            following = ring[(ring.index(current) + 1) % len(ring)] if current in ring else owner
            self.chosen.emit(list(dict.fromkeys([owner, following])))
