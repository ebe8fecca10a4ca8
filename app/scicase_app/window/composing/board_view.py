"""The canvas of a pipeline: cards to drop and move, and wires between their files."""

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QDragEnterEvent,
    QDragMoveEvent,
    QDropEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPainterPath,
    QPaintEvent,
    QPen,
)
from PySide6.QtWidgets import QWidget

from scicase import Wire
from scicase.frontend.diagrams import Box
from scicase.frontend.text import printable, some
from scicase_app.window.composing.board import Board
from scicase_app.window.composing.cards import HEADER, ROW, WIDTH, Port, ports_of
from scicase_app.window.graph.geometry import contains
from scicase_app.window.graph.theme import Theme

PIECE_TYPE = "application/x-scicase-piece"
_GAP, _DOT, _PAD = 70, 4.5, 12
_EMPTY = (
    "Drag runs or steps here from the list.\n"
    "Then drag from an output to the input that it is to feed."
)


class BoardView(QWidget):
    dropped = Signal(object, object)  # The piece's number, and where.
    edited = Signal()

    def __init__(self, board: Board) -> None:
        super().__init__()
        self.setAccessibleName("Pipeline")
        self.setAcceptDrops(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._board = board
        self.places: dict[str, QPointF] = {}
        self.selected: str | None = None
        self._held: Port | QPointF | None = None  # A wire's first end, or where a card was taken.
        self._pointer = QPointF()

    def place(self, name: str, at: QPointF | None) -> None:
        """Without a place, to the right of the others."""
        right = max(
            (self.places[n].x() + WIDTH + _GAP for n in self._board.cards if n != name), default=24
        )
        self.places[name], self.selected = at or QPointF(right, 40), name
        self.refresh()

    def refresh(self) -> None:
        boxes = [self.box(name) for name in self._board.cards]
        right = max((box.x + box.width for box in boxes), default=0) + _GAP
        bottom = max((box.y + box.height for box in boxes), default=0) + _GAP
        self.setMinimumSize(int(right), int(bottom))
        self.update()

    def ports(self, name: str) -> list[Port]:
        at, wires = self.places[name], self._board.wires
        wired = {w.output for w in wires if w.feeder == name} | {
            w.input for w in wires if w.stage == name
        }
        return list(ports_of(name, self._board.cards[name].stage, at.x(), at.y(), wired))

    def port(self, name: str, path: str, is_output: bool) -> Port | None:
        return next(
            (p for p in self.ports(name) if (p.path, p.is_output) == (path, is_output)), None
        )

    def box(self, name: str) -> Box:
        at = self.places[name]
        return Box(at.x(), at.y(), WIDTH, HEADER + ROW * len(self.ports(name)) + 8)

    def _port_at(self, at: QPointF) -> Port | None:
        ports = (port for name in reversed(self._board.cards) for port in self.ports(name))
        wider = ((p, p.box._replace(x=p.box.x - 8, width=p.box.width + 16)) for p in ports)
        return next((port for port, box in wider if contains(box, at.x(), at.y())), None)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(event.mimeData().hasFormat(PIECE_TYPE))

    def dragMoveEvent(self, event: QDragMoveEvent) -> None:
        event.accept()

    def dropEvent(self, event: QDropEvent) -> None:
        number = bytes(event.mimeData().data(PIECE_TYPE).data())
        corner = event.position() - QPointF(WIDTH / 2, HEADER / 2)
        if number.isdigit():
            self.dropped.emit(int(number), QPointF(max(corner.x(), 12), max(corner.y(), 12)))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        at = self._pointer = event.position()
        under = (
            name for name in reversed(self._board.cards) if contains(self.box(name), at.x(), at.y())
        )
        self.selected = next(under, None)
        self._held = self._port_at(at) or (
            at - self.places[self.selected] if self.selected else None
        )
        self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer = event.position()
        if isinstance(self._held, QPointF) and self.selected:
            corner = self._pointer - self._held
            self.places[self.selected] = QPointF(max(corner.x(), 12), max(corner.y(), 12))
        self.refresh()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        first, second, self._held = self._held, self._port_at(event.position()), None
        if isinstance(first, Port) and second and first.is_output != second.is_output:
            output, target = (first, second) if first.is_output else (second, first)
            if output.stage != target.stage:
                self._board.connect(Wire(output.stage, output.path, target.stage, target.path))
                self.edited.emit()
        self.refresh()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if (port := self._port_at(event.position())) and not port.is_output:
            self._board.disconnect(port.stage, port.path)
            self.edited.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        names = list(self._board.cards)
        step = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1}.get(Qt.Key(event.key()))
        if event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace) and self.selected:
            self._board.remove(self.selected)
            self.selected = None
            self.edited.emit()
        elif step and names:
            place = names.index(self.selected) + step if self.selected else 0
            self.selected = names[place % len(names)]
            self.update()
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = Theme(self.palette(), self.font())
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.background)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if not self._board.cards:
                painter.setPen(theme.faint_ink)
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, _EMPTY)
            for wire in self._board.wires:
                ends = (
                    self.port(wire.feeder, wire.output, True),
                    self.port(wire.stage, wire.input, False),
                )
                if ends[0] and ends[1]:
                    _curve(painter, QLineF(*ends[0].point, *ends[1].point), QPen(theme.link, 2))
            for name in self._board.cards:
                self._card(painter, theme, name)
            if isinstance(self._held, Port):
                line = QLineF(QPointF(*self._held.point), self._pointer)
                _curve(
                    painter,
                    line if self._held.is_output else QLineF(line.p2(), line.p1()),
                    QPen(theme.accent, 2),
                )

    def _card(self, painter: QPainter, theme: Theme, name: str) -> None:
        box, stage = self.box(name), self._board.cards[name].stage
        painter.setPen(
            QPen(theme.accent, 2.5) if name == self.selected else QPen(theme.outline["step"], 1)
        )
        painter.setBrush(theme.fill["driver"])
        painter.drawRoundedRect(QRectF(*box), 9, 9)
        origin = ", ".join(filter(None, [f"{stage.unit} {stage.run}", some(stage.authors, 2)]))
        for text, font, ink, top in (
            (name, theme.font, theme.ink, 4),
            (origin, theme.small_font, theme.faint_ink, 22),
        ):
            painter.setFont(font)
            painter.setPen(ink)
            _write(
                painter, text, box._replace(y=box.y + top, height=ROW), Qt.AlignmentFlag.AlignLeft
            )
        for port in self.ports(name):
            side = Qt.AlignmentFlag.AlignRight if port.is_output else Qt.AlignmentFlag.AlignLeft
            painter.setPen(theme.ink)
            _write(painter, printable(port.path), port.box, side)
            painter.setPen(QPen(theme.outline["result" if port.is_output else "input"], 1.5))
            painter.setBrush(theme.fill["result" if port.is_output else "input"])
            painter.drawEllipse(QPointF(*port.point), _DOT, _DOT)


def _write(painter: QPainter, text: str, box: Box, side: Qt.AlignmentFlag) -> None:
    shown = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, WIDTH - 2 * _PAD)
    painter.drawText(
        QRectF(*box).adjusted(_PAD, 0, -_PAD, 0), side | Qt.AlignmentFlag.AlignVCenter, shown
    )


def _curve(painter: QPainter, line: QLineF, pen: QPen) -> None:
    bend, path = QPointF(max(abs(line.dx()) / 2, 40), 0), QPainterPath(line.p1())
    path.cubicTo(line.p1() + bend, line.p2() - bend, line.p2())
    painter.strokePath(path, pen)
