"""Asks the graph process, one question at a time. Only the latest of each kind is answered."""

import pickle

from PySide6.QtCore import QObject, QProcess, QTimer, Signal, Slot

from scicase.diagram.layout import Metrics
from scicase.interpreter import python_command
from scicase_app.window.graph.protocol import LENGTH, Question, Reply, Request, ScenePiece, frame

_SERVER = "scicase_app.window.graph.server"
_PATIENCE_MS = 2000  # A layout that nobody wants any more is killed after this.
_WRITES: tuple[Question, ...] = ("export", "save")


class GraphService(QObject):
    answered = Signal(object, object)  # The Request and its Reply.

    def __init__(self, metrics: Metrics, parent: QObject) -> None:
        super().__init__(parent)
        self._metrics = metrics
        self._waiting: list[Request] = []
        self._current: Request | None = None
        self._pieces: list[ScenePiece] = []
        self._received = bytearray()
        self._process = QProcess(self)
        self._process.setProcessChannelMode(QProcess.ProcessChannelMode.ForwardedErrorChannel)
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

    def ask(self, request: Request) -> None:
        if request.question not in _WRITES:
            self._waiting = [other for other in self._waiting if other.question != request.question]
        self._waiting.append(request)
        if self._current is None:
            self._send_next()
        elif (
            self._current.question == request.question == "scene" and not self._patience.isActive()
        ):
            self._patience.start()

    def close(self) -> None:
        """A file that is being written is finished first."""
        is_writing = self._current is not None and self._current.question in _WRITES
        self._waiting.clear()
        self._current = None
        self._process.closeWriteChannel()
        if not is_writing:
            self._process.kill()
        self._process.waitForFinished(-1)

    def _start(self) -> None:
        program, *arguments = python_command(_SERVER)
        self._process.start(program, arguments)
        self._process.write(frame(self._metrics))

    def _send_next(self) -> None:
        self._patience.stop()
        self._pieces = []
        self._current = self._waiting.pop(0) if self._waiting else None
        if self._current:
            if self._process.state() == QProcess.ProcessState.NotRunning:
                self._start()
            self._process.write(frame(self._current))

    @Slot()
    def _read(self) -> None:
        self._received += self._process.readAllStandardOutput().data()
        self._unpacking.start()

    @Slot()
    def _unpack_one(self) -> None:
        if len(self._received) < LENGTH.size:
            return
        end = LENGTH.size + LENGTH.unpack_from(self._received)[0]
        if len(self._received) < end:
            return
        message = pickle.loads(self._received[LENGTH.size : end])
        del self._received[:end]
        self._unpacking.start()
        if isinstance(message, ScenePiece):
            self._pieces.append(message)
        else:
            self._finish(message)

    def _finish(self, reply: Reply) -> None:
        request, pieces = self._current, self._pieces
        is_stale = any(request and other.question == request.question for other in self._waiting)
        self._send_next()
        if request is None or (is_stale and request.question not in _WRITES):
            return
        if request.question == "scene" and reply.failure is None:
            state, scene = reply.value
            nodes = tuple(node for piece in pieces for node in piece.nodes)
            routes = tuple(route for piece in pieces for route in piece.routes)
            reply = Reply((state, scene._replace(nodes=nodes, routes=routes)))
        self.answered.emit(request, reply)

    @Slot()
    def _ended(self) -> None:
        self._received.clear()
        remedy = "Close a group, hide some paths, or choose another view."
        self._finish(Reply(None, ("The graph could not be drawn: its process ended.", remedy)))
