"""Shows a scene through a camera, and glides from one scene to the next."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import QEasingCurve, QRectF, Qt, QVariantAnimation, Slot
from PySide6.QtGui import QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from scicase.frontend.diagrams import Box, Placed, Scene
from scicase_app.window.graph.camera import Camera
from scicase_app.window.graph.geometry import Geometry
from scicase_app.window.graph.marks import Mark
from scicase_app.window.graph.minimap import Minimap
from scicase_app.window.graph.navigator import Arrival
from scicase_app.window.graph.painting import Emphasis, ScenePainter
from scicase_app.window.graph.theme import Theme

_GLIDE_MS = 250
_LEGIBLE = 0.8
_EMPTY = Scene((), (), 0, 0)


class Viewport(QWidget):
    """It paints for itself: one Qt item for each node is too slow to make from Python."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(240, 160)
        self.layout_of = Geometry(_EMPTY)
        self.camera = Camera()
        self.emphasis = Emphasis()
        self.minimap = Minimap(self)
        self.minimap.pointed.connect(self._look_at)
        self.marks: Mapping[str, Mark] = {}
        self._message = ""
        self._is_fitted = True
        self._came_from: dict[str, Box] = {}
        self.glide = QVariantAnimation(self, duration=_GLIDE_MS, startValue=0.0, endValue=1.0)
        self.glide.setEasingCurve(QEasingCurve.Type.InOutCubic)
        self.glide.valueChanged.connect(self._repaint)
        self.glide.finished.connect(self._repaint)

    def show_message(self, message: str) -> None:
        self._message = message
        self.arrive(Arrival(_EMPTY, True, None, None))

    @Slot(object)
    def arrive(self, arrival: Arrival) -> None:
        old, new = self.layout_of, Geometry(arrival.scene)
        before = Camera(**vars(self.camera))
        self.layout_of = new
        self.minimap.show_scene(arrival.scene)
        self.glide.stop()
        if arrival.anchor in old.nodes and arrival.anchor in new.nodes and not arrival.is_new:
            was, now = old.nodes[arrival.anchor].box, new.nodes[arrival.anchor].box
            self.camera.follow(was, now, self.width(), self.height())
            self._moved()
        elif not arrival.scene.is_crowded or arrival.is_new:
            self.fit()
        if arrival.revealed in new.nodes:
            self.bring_into_view(arrival.revealed)
        if not (arrival.is_new or old.scene.is_crowded or new.scene.is_crowded):
            self._came_from = _origins(old, new, before, self.camera)
            self.glide.start()
        self.emphasis = Emphasis()

    @Slot(object)
    def show_selection(self, selected: Sequence[str]) -> None:
        lit = self.layout_of.lineage(selected) if selected else set()
        is_in_view = not self.layout_of.nodes.keys().isdisjoint(lit)
        self.emphasis = self.emphasis._replace(
            selected=set(selected), lit=lit if is_in_view else ()
        )
        self.update()

    def show_marks(self, marks: Mapping[str, Mark]) -> None:
        self.marks = marks
        self.update()

    def show_hover(self, node: str | None) -> None:
        if node != self.emphasis.hovered:
            near = self.layout_of.neighbours(node) if node else ()
            self.emphasis = self.emphasis._replace(hovered=node, near=near)
            self.update()

    @Slot()
    def fit(self) -> None:
        scene = self.layout_of.scene
        self.camera.fit(scene.width, scene.height, self.width(), self.height())
        self._moved(is_fitted=True)

    def zoom(self, factor: float, x: float | None = None, y: float | None = None) -> None:
        self.camera.zoom(
            factor, self.width() / 2 if x is None else x, self.height() / 2 if y is None else y
        )
        self._moved()

    def move_by(self, dx: float, dy: float) -> None:
        self.camera.x += dx
        self.camera.y += dy
        self._moved()

    def bring_into_view(self, node: str) -> None:
        box = self.layout_of.nodes[node].box
        if self.camera.scale < _LEGIBLE:
            self.camera.scale = _LEGIBLE
            self._look_at(box.x + box.width / 2, box.y + box.height / 2)
        self.camera.bring_into_view(box, self.width(), self.height())
        self._moved()

    @Slot(float, float)
    def _look_at(self, x: float, y: float) -> None:
        self.camera.look_at(x, y, self.width(), self.height())
        self._moved()

    def _moved(self, is_fitted: bool = False) -> None:
        self._is_fitted = is_fitted
        self.minimap.move(
            self.width() - self.minimap.width() - 8, self.height() - self.minimap.height() - 8
        )
        self.minimap.show_area(self.camera.sees(self.width(), self.height()))
        self.update()

    @Slot()
    def _repaint(self) -> None:
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self._is_fitted:
            self.fit()
        else:
            self._moved()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, camera = Theme(self.palette(), self.font()), self.camera
        is_gliding = self.glide.state() == QVariantAnimation.State.Running
        settled = float(self.glide.currentValue()) if is_gliding else 1.0

        def box_of(placed: Placed) -> Box:
            start = self._came_from.get(placed.node.id, placed.box) if is_gliding else placed.box
            return Box(*(a + (b - a) * settled for a, b in zip(start, placed.box, strict=True)))

        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.background)
            if not self.layout_of.nodes:
                painter.setPen(theme.faint_ink)
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(QRectF(self.rect()).adjusted(24, 0, -24, 0), flags, self._message)
                return
            painter.translate(camera.x, camera.y)
            painter.scale(camera.scale, camera.scale)
            area = camera.sees(self.width(), self.height())
            scene_painter = ScenePainter(painter, theme, self.emphasis, camera.scale)
            scene_painter.paint(self.layout_of, area, box_of, settled)
            scene_painter.marks(self.layout_of, {} if is_gliding else self.marks, area)


def _origins(old: Geometry, new: Geometry, before: Camera, after: Camera) -> dict[str, Box]:
    """Where each node was on screen, in the new scene's terms. New ones come out of their group."""
    origins: dict[str, Box] = {}
    for node, box, _ in new.scene.nodes:
        if node.id in old.nodes:
            x, y, width, height = before.to_screen(old.nodes[node.id].box)
            origins[node.id] = Box(*after.to_scene(x, y), width / after.scale, height / after.scale)
        elif node.parent in origins:
            origins[node.id] = box._replace(x=origins[node.parent].x, y=origins[node.parent].y)
    return origins
