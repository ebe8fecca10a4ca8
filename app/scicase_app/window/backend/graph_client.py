"""Asks the graph process, one question at a time. Only the latest of each kind is answered."""

from collections.abc import Callable
from typing import Any, NamedTuple

from PySide6.QtCore import QObject, QTimer, Signal, Slot

from scicase.frontend.diagrams import Metrics
from scicase_app.window.backend.graph_protocol import (
    WRITES,
    Piece,
    Question,
    Reply,
    Request,
    Subject,
)
from scicase_app.window.backend.helper_process import HelperProcess
from scicase_app.window.backend.messages import Failure, take_message

_SERVER = "scicase_app.window.graph_process"
_PATIENCE_MS = 2000  # A layout that nobody wants any more is killed after this.
_LOST = Failure(
    "The graph could not be drawn: its process ended.",
    "Close a group, hide some paths, or choose another view.",
)

Then = Callable[[Any], object]


class _Call(NamedTuple):
    request: Request
    then: Then | None
    otherwise: Then | None


class GraphService(QObject):
    failed = Signal(object)  # A Failure, if the asker gave no `otherwise`.

    def __init__(self, metrics: Metrics, parent: QObject) -> None:
        super().__init__(parent)
        self._metrics = metrics
        self._subject: Subject | None = None
        self._waiting: list[_Call] = []
        self._current: _Call | None = None
        self._pieces: list[Piece] = []
        self._received = bytearray()
        self._process = HelperProcess(_SERVER, self)
        self._process.could_not_start.connect(self._fail)
        self._process.readyReadStandardOutput.connect(self._read)
        self._process.finished.connect(self._ended)
        self._unpacking = QTimer(self, singleShot=True, interval=0)
        self._unpacking.timeout.connect(self._unpack_one)
        self._patience = QTimer(self, singleShot=True, interval=_PATIENCE_MS)
        self._patience.timeout.connect(self._process.kill)
        self._start()

    @property
    def idle(self) -> bool:
        return self._current is None

    def attend_to(self, subject: Subject) -> None:
        """Turn to a run. Waiting questions about other runs are dropped."""
        self._subject = subject
        self._waiting = list(filter(self._is_wanted, self._waiting))

    def ask(
        self,
        question: Question,
        subject: Subject,
        arguments: tuple[Any, ...],
        then: Then | None = None,
        otherwise: Then | None = None,
    ) -> None:
        if question not in WRITES:
            self._waiting = [call for call in self._waiting if call.request.question != question]
        self._waiting.append(_Call(Request(question, subject, arguments), then, otherwise))
        if self._current is None:
            self._send_next()
        elif (
            self._current.request.question == question == "scene" and not self._patience.isActive()
        ):
            self._patience.start()

    def forget(self, question: Question) -> None:
        """Drop a question and its answer, because its asker is gone or has changed its mind."""
        self._waiting = [call for call in self._waiting if call.request.question != question]
        if self._current and self._current.request.question == question:
            self._current = self._current._replace(then=None, otherwise=lambda failure: None)

    def close(self) -> None:
        """End the process, once it has carried out the requests that write something."""
        calls = [
            call
            for call in (self._current, *self._waiting)
            if call and call.request.question in WRITES
        ]
        for call in calls:
            if call is not self._current:
                self._process.send(call.request)
        self._waiting.clear()
        self._current = None
        self._process.closeWriteChannel()
        if not calls:
            self._process.kill()
        self._process.waitForFinished(-1)

    def _is_wanted(self, call: _Call) -> bool:
        question, subject = call.request.question, call.request.subject
        is_attended = self._subject is not None and subject.run_key == self._subject.run_key
        return question in WRITES or not subject.run or is_attended

    def _start(self) -> None:
        self._process.launch()
        self._process.send(self._metrics)

    def _send_next(self) -> None:
        self._patience.stop()
        self._pieces = []
        self._current = self._waiting.pop(0) if self._waiting else None
        if self._current:
            if self._process.needs_launch:
                self._start()
            self._process.send(self._current.request)

    @Slot()
    def _read(self) -> None:
        self._received += self._process.readAllStandardOutput().data()
        self._unpacking.start()

    @Slot()
    def _unpack_one(self) -> None:
        if (message := take_message(self._received)) is None:
            return
        self._unpacking.start()
        if isinstance(message, Piece):
            self._pieces.append(message)
        else:
            self._finish(message)

    def _finish(self, reply: Reply) -> None:
        call, pieces = self._current, self._pieces
        if call is None:
            return
        question = call.request.question
        is_stale = question not in WRITES and any(
            c.request.question == question for c in self._waiting
        )
        self._send_next()
        if is_stale or not self._is_wanted(call):
            return
        if reply.failure:
            (call.otherwise or self.failed.emit)(reply.failure)
        elif call.then:
            call.then(_joined(question, reply.value, pieces))

    @Slot()
    def _ended(self) -> None:
        self._fail(_LOST)

    @Slot(object)
    def _fail(self, failure: Failure) -> None:
        self._received.clear()
        self._finish(Reply(None, failure))


def _joined(question: Question, value: Any, pieces: list[Piece]) -> Any:
    if question == "scene":
        nodes = tuple(node for piece in pieces for node in piece.nodes)
        routes = tuple(route for piece in pieces for route in piece.routes)
        return value[0], value[1]._replace(nodes=nodes, routes=routes)
    return [row for piece in pieces for row in piece.rows] if pieces else value
