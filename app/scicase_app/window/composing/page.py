"""The page on which a pipeline is composed."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QPointF, Signal, Slot
from PySide6.QtWidgets import QComboBox, QScrollArea, QTreeWidgetItem, QWidget

from scicase import Part, Stage, Wire
from scicase.frontend.repeats import UnwiredStageError
from scicase.frontend.text import printable
from scicase_app.window.backend.graph_client import GraphService
from scicase_app.window.backend.graph_protocol import of_the_unit
from scicase_app.window.backend.job_protocol import Task
from scicase_app.window.backend.messages import Failure
from scicase_app.window.composing.board import Board, Piece
from scicase_app.window.composing.board_view import BoardView
from scicase_app.window.composing.piece_tree import PieceTree
from scicase_app.window.widgets.controls import (
    button,
    column,
    copy_to_clipboard,
    having,
    named,
    row,
)
from scicase_app.window.widgets.labels import Banner, plain_label

_HINT = "Delete takes a stage away, and a double click on an input its wire."


class ComposePage(QWidget):
    left = Signal()
    task_wanted = Signal(object)

    def __init__(self, service: GraphService) -> None:
        super().__init__()
        self._service, self._unit = service, ""
        self._pieces: list[Piece] = []
        self._coming: deque[tuple[Part, QPointF | None]] = deque()
        self._ports: tuple[list[tuple[str, str]], list[tuple[str, str]]] = [], []
        self.board = Board()
        self.view = BoardView(self.board)
        self.runs = PieceTree("Runs and their steps", self._pieces)
        self.suggestions = PieceTree("Has followed that before", self._pieces)
        self.suggestions.setRootIsDecorated(False)
        self.outputs, self.inputs = (
            named(QComboBox(minimumContentsLength=12), n) for n in ("Output", "Input")
        )
        self.link = button("Connect", "Feed that output to that input", self._connect_chosen)
        self.outlook = Banner()
        self.start = button(
            "Compose and run", "Each stage runs in its own root", self._start, primary=True
        )
        self.copy = button("Copy command", "The same pipeline, for a terminal", self._copy)
        self._lay_out()
        self.view.dropped.connect(self._add)
        self.view.edited.connect(self._check)
        self.runs.itemExpanded.connect(self._open_run)
        for tree in (self.runs, self.suggestions):
            tree.itemActivated.connect(self._take)

    def _lay_out(self) -> None:
        side, area = QWidget(), having(QScrollArea(), widgetResizable=True)
        side.setLayout(column((self.runs, 3), (self.suggestions, 1)))
        side.setFixedWidth(self.fontMetrics().height() * 16)
        area.setWidget(self.view)
        for box in (self.outputs, self.inputs):
            box.setSizeAdjustPolicy(
                QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
        title = plain_label("Compose a pipeline", bold=True, wrap=False, scale=1.15)
        top = row(
            title, None, self.copy, self.start, button("Close", "Back to the runs", self.left.emit)
        )
        by_keys = row((self.outputs, 1), plain_label("→", wrap=False), (self.inputs, 1), self.link)
        right = column((area, 1), by_keys, self.outlook, plain_label(_HINT, faint=True))
        self.setLayout(column(top, (row(side, (right, 1)), 1), margin=8))

    def begin(self, unit: str) -> None:
        self._unit = unit
        self._service.ask("pieces", of_the_unit(unit), (), self._offer)
        self._check()

    def _offer(self, pieces: dict[str, list[Piece]]) -> None:
        self._service.forget("steps")
        self.runs.clear()
        for unit in (unit for unit in pieces if pieces[unit]):
            self.runs.add(item := QTreeWidgetItem(self.runs, [unit]), pieces[unit], opens=True)
            item.setExpanded(True)

    @Slot(QTreeWidgetItem)
    def _open_run(self, item: QTreeWidgetItem) -> None:
        if (number := self.runs.number_of(item)) is not None and not item.childCount():
            whole = self._pieces[number].part
            self._service.ask(
                "steps", of_the_unit(self._unit), (whole,), partial(self.runs.add, item)
            )

    @Slot(QTreeWidgetItem)
    def _take(self, item: QTreeWidgetItem) -> None:
        if (number := self.runs.number_of(item)) is not None:
            self._add(number, None)

    @Slot(object, object)
    def _add(self, number: int, at: QPointF | None) -> None:
        self._coming.extend((piece.part, at) for piece in self._pieces[number : number + 1])
        if len(self._coming) == 1:
            self._ask_for_card()

    def _ask_for_card(self) -> None:
        """One at a time, since each is matched against those before it."""
        if self._coming:
            arguments = self._coming[0][0], self.board.parts, self.board.wires
            self._service.ask(
                "card", of_the_unit(self._unit), arguments, self._place, self._turn_away
            )

    def _place(self, answer: tuple[Stage, list[Wire], Sequence[Piece]]) -> None:
        (stage, wires, following), (part, at) = answer, self._coming.popleft()
        name = self.board.add(part, stage)
        for wire in (wire for wire in wires if wire.feeder in self.board.cards):
            self.board.connect(replace(wire, stage=name))
        self.view.place(name, at)
        self.suggestions.clear()
        self.suggestions.add(None, following)
        self._check()
        self._ask_for_card()

    def _turn_away(self, failure: Failure) -> None:
        self._coming.popleft()
        self._refuse(failure)
        self._ask_for_card()

    @Slot()
    def _check(self) -> None:
        cards = self.board.cards.items()
        self._ports = (
            [(name, path) for name, card in cards for path in card.stage.outputs[:500]],
            [(name, path) for name, card in cards for path in card.stage.inputs[:500]],
        )
        for box, ports in zip((self.outputs, self.inputs), self._ports, strict=True):
            box.clear()
            box.addItems([printable(f"{name}: {path}") for name, path in ports])
        self.link.setEnabled(all(self._ports))
        self.view.refresh()
        self.outlook.hide()
        self.start.setEnabled(False)
        self._service.forget("outline")
        if self.board.cards:
            arguments = self.board.parts, list(self.board.wires)
            self._service.ask(
                "outline", of_the_unit(self._unit), arguments, self._show, self._refuse
            )

    def _show(self, answer: tuple[str, list[str]]) -> None:
        self.outlook.say("neutral", *answer)
        self.start.setEnabled(True)

    def _refuse(self, failure: Failure) -> None:
        is_unwired = failure.kind is UnwiredStageError
        remedy = (
            "Drag from an output to the input that it is to feed." if is_unwired else failure.remedy
        )
        self.outlook.say("warning", failure.problem, [remedy], unfolded=True)

    @Slot()
    def _connect_chosen(self) -> None:
        outputs, inputs = self._ports
        self.board.connect(
            Wire(*outputs[self.outputs.currentIndex()], *inputs[self.inputs.currentIndex()])
        )
        self._check()

    @Slot()
    def _start(self) -> None:
        arguments = self.board.parts, list(self.board.wires)
        self.task_wanted.emit(
            Task(self._unit, "Composing a pipeline", "compose", arguments, {"match": False})
        )
        self.left.emit()

    @Slot()
    def _copy(self) -> None:
        copy_to_clipboard(self.board.command_line(self._unit))
