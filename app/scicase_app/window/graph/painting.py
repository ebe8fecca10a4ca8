"""Paints a scene. Processes are rounded, files have a folded corner, and many make a stack."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen, QPolygonF

from scicase.frontend.diagrams import (
    LINE,
    PAD_X,
    PAD_Y,
    SMALL_LINE,
    TOGGLE,
    Box,
    Hue,
    Link,
    Placed,
    Route,
    Shown,
)
from scicase_app.window.graph.geometry import Geometry, centre, chip_box, overlaps, toggle_box
from scicase_app.window.graph.marks import Mark
from scicase_app.window.graph.theme import Theme, mix
from scicase_app.window.widgets.labels import COLOURS

_SMALLEST_TEXT_SCALE = 0.38
_MOST_DETAILED_NODES, _MOST_PLAIN_NODES, MOST_STRAIGHT_LINKS = 220, 15_000, 700
_DIMMED, _FOLD, _ARROW = 0.3, 8, 8
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip
_CENTRE = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip


class Emphasis(NamedTuple):
    selected: Collection[str] = ()
    lit: Collection[str] = ()  # The selection's lineage. If there is one, the rest is dimmed.
    hovered: str | None = None
    near: Collection[str] = ()


class ScenePainter:
    def __init__(self, painter: QPainter, theme: Theme, emphasis: Emphasis, scale: float) -> None:
        self._painter = painter
        self._theme = theme
        self._emphasis = emphasis
        self._has_text = scale >= _SMALLEST_TEXT_SCALE

    def paint(
        self, geometry: Geometry, area: Box, box_of: Callable[[Placed], Box], settled: float
    ) -> None:
        """`settled` goes from 0 to 1 while nodes glide; links fade in at the end."""
        left, top, right, bottom = area.x, area.y, area.x + area.width, area.y + area.height
        scene = geometry.scene
        in_view = [
            p
            for p in scene.nodes
            if settled < 1
            or (
                (box := p.box).y < bottom
                and box.x < right
                and box.y + box.height > top
                and box.x + box.width > left
            )
        ]
        is_detailed = len(in_view) <= _MOST_DETAILED_NODES or not scene.is_crowded
        self._painter.setRenderHint(QPainter.RenderHint.Antialiasing, is_detailed)
        if scene.is_crowded:
            self._straight_links(geometry)
        if not is_detailed:
            self.plain_nodes(in_view)
            return
        for placed in in_view:
            if placed.node.state == "open":
                self._open_group(placed.node, box_of(placed))
        if not scene.is_crowded:
            for route in scene.routes:
                self._route(route, max(0.0, settled * 2 - 1))
        for placed in in_view:
            if placed.node.state != "open":
                self._node(placed, box_of(placed))

    def marks(self, geometry: Geometry, marks: Mapping[str, Mark], area: Box) -> None:
        """A word on a coloured tab, at a node's bottom right, or above a label."""
        painter, scene = self._painter, geometry.scene
        if not marks or not self._has_text:
            return
        spots = [
            (p.node.id, p.box, False)
            for p in scene.nodes
            if p.node.id in marks and overlaps(p.box, area)
        ]
        spots += [
            (r.link.files, r.label, True) for r in scene.routes if r.label and r.link.files in marks
        ]
        painter.setOpacity(1)
        painter.setFont(self._theme.small_font)
        for name, box, is_label in spots:
            text, tone = marks[name]
            width = painter.fontMetrics().horizontalAdvance(text) + 12
            corner = (
                (box.x + (box.width - width) / 2, box.y - SMALL_LINE)
                if is_label
                else (box.x + box.width - width + 8, box.y + box.height - 7)
            )
            tab = QRectF(*corner, width, SMALL_LINE + 1)
            painter.setPen(QPen(self._theme.background, 1.5))
            painter.setBrush(COLOURS[tone])
            painter.drawRoundedRect(tab, 8, 8)
            painter.setPen(QColor("white"))
            painter.drawText(tab, _CENTRE, text)

    def plain_nodes(self, nodes: list[Placed]) -> None:
        """Far out, where only colour can be seen. Of very many, every so-manyth will do."""
        lit, batches = self._emphasis.lit, defaultdict[tuple[Hue, bool], list[QRectF]](list)
        for node, box, _ in nodes[:: len(nodes) // _MOST_PLAIN_NODES + 1]:
            if node.state != "open":
                batches[node.role, not lit or node.id in lit].append(QRectF(*box))
        self._painter.setPen(Qt.PenStyle.NoPen)
        for (role, is_lit), rectangles in batches.items():
            self._painter.setBrush(
                mix(self._theme.outline[role], self._theme.background, 0.7 if is_lit else 0.2)
            )
            self._painter.drawRects(rectangles)

    def _straight_links(self, geometry: Geometry) -> None:
        """Thousands would hide everything, so only those of the node at hand are drawn then."""
        links: Iterable[Link] = (route.link for route in geometry.scene.routes)
        if len(geometry.scene.routes) > MOST_STRAIGHT_LINKS:
            chosen = {*self._emphasis.selected, self._emphasis.hovered}
            links = (
                (link for link in links if link.start in chosen or link.end in chosen)
                if any(chosen)
                else ()
            )
        ends = [(geometry.nodes[link.start].box, geometry.nodes[link.end].box) for link in links]
        sample = ends[:: len(ends) // MOST_STRAIGHT_LINKS + 1]
        self._painter.setPen(QPen(self._theme.faint_link, 0))
        is_smooth = self._painter.testRenderHint(QPainter.RenderHint.Antialiasing)
        self._painter.setRenderHint(QPainter.RenderHint.Antialiasing, len(sample) < 50)
        self._painter.drawLines([QLineF(*centre(a), *centre(b)) for a, b in sample])
        self._painter.setRenderHint(QPainter.RenderHint.Antialiasing, is_smooth)

    def _opacity(self, *names: str) -> float:
        lit, near = self._emphasis.lit, self._emphasis.near
        return (
            1
            if not lit or all(n in lit for n in names) or all(n in near for n in names)
            else _DIMMED
        )

    def _outline(self, node: Shown) -> QPen:
        emphasis = self._emphasis
        if node.id in emphasis.selected:
            return QPen(self._theme.accent, 3)
        pen = QPen(self._theme.outline[node.role], 2.2 if node.id in emphasis.near else 1.1)
        if node.state == "rest":
            pen.setStyle(Qt.PenStyle.DashLine)
        return pen

    def _open_group(self, node: Shown, box: Box) -> None:
        painter, theme = self._painter, self._theme
        painter.setOpacity(1)
        painter.setPen(self._outline(node))
        painter.setBrush(mix(theme.fill[node.role], theme.background, 0.35))
        painter.drawRoundedRect(QRectF(*box), 10, 10)
        self._title(node._replace(label=node.label.replace("\n", " ")), box)

    def _node(self, placed: Placed, box: Box) -> None:
        painter, theme, node = self._painter, self._theme, placed.node
        painter.setOpacity(self._opacity(node.id))
        painter.setBrush(theme.fill[node.role])
        if node.is_stack:
            painter.setPen(QPen(theme.outline[node.role], 1))
            self._shape(node, box._replace(x=box.x + 3, y=box.y + 3))
        painter.setPen(self._outline(node))
        self._shape(node, box)
        self._title(node, box)
        if not self._has_text:
            return
        painter.setFont(theme.small_font)
        painter.setPen(theme.faint_ink)
        top = box.y + PAD_Y + LINE * (node.label.count("\n") + 1)
        painter.drawText(QRectF(box.x + PAD_X, top, box.width, SMALL_LINE), _LEFT, node.caption)
        for chip in placed.chips:
            is_chosen = chip.badge.id in self._emphasis.selected
            rectangle = QRectF(*chip_box(box, chip))
            painter.setPen(QPen(theme.accent, 2) if is_chosen else QPen(theme.faint_link, 0.7))
            painter.setBrush(theme.background)
            painter.drawRoundedRect(rectangle, 4, 4)
            painter.setPen(theme.ink if is_chosen else theme.faint_ink)
            painter.drawText(rectangle, _CENTRE, chip.badge.label)

    def _shape(self, node: Shown, box: Box) -> None:
        if node.type == "process":
            self._painter.drawRoundedRect(QRectF(*box), 9, 9)
            return
        x, y, right, bottom = box.x, box.y, box.x + box.width, box.y + box.height
        corners = (x, y), (right - _FOLD, y), (right, y + _FOLD), (right, bottom), (x, bottom)
        self._painter.drawPolygon(_polygon(corners))
        self._painter.drawPolyline(_polygon([corners[1], (right - _FOLD, y + _FOLD), corners[2]]))

    def _title(self, node: Shown, box: Box) -> None:
        if not self._has_text:
            return
        painter, indent = self._painter, PAD_X
        if node.state in ("closed", "open"):
            x, y = centre(toggle_box(box))
            painter.setPen(QPen(self._theme.outline[node.role], 1))
            painter.setBrush(self._theme.background)
            painter.drawEllipse(QPointF(x, y), 6.5, 6.5)
            painter.setPen(QPen(self._theme.ink, 1.2))
            strokes = [QLineF(x - 3, y, x + 3, y), QLineF(x, y - 3, x, y + 3)]
            painter.drawLines(strokes[: 2 if node.state == "closed" else 1])
            indent += TOGGLE - 1
        painter.setFont(self._theme.font)
        painter.setPen(self._theme.ink)
        for number, line in enumerate(node.label.split("\n")):
            painter.drawText(
                QRectF(box.x + indent, box.y + PAD_Y + LINE * number, box.width, LINE), _LEFT, line
            )

    def _route(self, route: Route, opacity: float) -> None:
        if not route.points:
            return
        painter, theme, link = self._painter, self._theme, route.link
        near = self._emphasis.near
        is_near = (
            self._emphasis.hovered in (link.start, link.end, link.files)
            and link.start in near
            and link.end in near
        )
        if is_near:
            colour = theme.accent
        else:
            colour = theme.faint_link if link.kind == "spawn" else theme.link
        pen = QPen(colour, 2.6 if link.kind == "pipe" else 1.2)
        pen.setStyle(Qt.PenStyle.DashLine if link.kind == "spawn" else Qt.PenStyle.SolidLine)
        points = [QPointF(*point) for point in route.points]
        path = QPainterPath(points[0])
        for index in range(1, len(points) - 2, 3):
            path.cubicTo(points[index], points[index + 1], points[index + 2])
        painter.setOpacity(opacity * self._opacity(link.start, link.end))
        painter.strokePath(path, pen)
        if route.tip:
            (x, y), (u, v) = route.tip, route.points[-1]
            angle = math.atan2(v - y, u - x)
            wings = [
                (x + _ARROW * 1.2 * math.cos(angle + a), y + _ARROW * 1.2 * math.sin(angle + a))
                for a in (-0.38, 0.38)
            ]
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(colour)
            painter.drawPolygon(_polygon([route.tip, *wings]))
        if route.label and self._has_text:
            if link.files in self._emphasis.selected:
                painter.setPen(QPen(theme.accent, 2))
                painter.setBrush(theme.background)
                painter.drawRoundedRect(QRectF(*route.label), 4, 4)
            painter.setFont(theme.small_font)
            painter.setPen(theme.ink)
            painter.drawText(QRectF(*route.label), _CENTRE, link.label)


def _polygon(points: Iterable[tuple[float, float]]) -> QPolygonF:
    return QPolygonF([QPointF(*point) for point in points])
