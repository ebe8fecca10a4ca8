"""Runs tasks one after another."""

from PySide6.QtCore import QObject, Signal, Slot

from scicase import Progress
from scicase_app.window.backend.helper_process import HelperProcess
from scicase_app.window.backend.job_protocol import Done, Printed, Prompted, Stop, Task, Typed
from scicase_app.window.backend.messages import Failure, take_message

_PROCESS = "scicase_app.window.backend.job_process"
_LOST = Failure("The job's process ended unexpectedly.", "Something may have killed it. Try again.")


class JobQueue(QObject):
    changed = Signal()
    started = Signal(object)  # The Task.
    printed = Signal(object)
    prompted = Signal(object)
    progressed = Signal(object)
    ended = Signal(object, object)  # The Task, and Done or a Failure.

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.current: Task | None = None
        self.waiting: list[Task] = []
        self._ending: Done | Failure = _LOST
        self._received = bytearray()
        self._process = HelperProcess(_PROCESS, self)
        self._process.could_not_start.connect(self._end)
        self._process.readyReadStandardOutput.connect(self._read)
        self._process.finished.connect(self._finished)

    @Slot(object)
    def add(self, task: Task) -> None:
        self.waiting.append(task)
        self._start_next()

    def cancel(self, place: int) -> None:
        """Take the task at that place out of those that are waiting."""
        del self.waiting[place : place + 1]
        self.changed.emit()

    @Slot()
    def stop(self) -> None:
        self._tell(Stop())

    @Slot(object)
    def type_line(self, line: str | None) -> None:
        self._tell(Typed(line))

    def shut_down(self) -> None:
        """Stop the experiment, and wait until it is recorded."""
        self.waiting.clear()
        self.stop()
        self.blockSignals(True)
        self._process.waitForFinished(-1)

    def _tell(self, message: object) -> None:
        if self.current:
            self._process.send(message)

    def _start_next(self) -> None:
        if self.current is None and self.waiting:
            self.current, self._ending = self.waiting.pop(0), _LOST
            self._received.clear()
            self._process.launch()
            self._tell(self.current)
            self.started.emit(self.current)
        self.changed.emit()

    @Slot()
    def _read(self) -> None:
        self._received += self._process.readAllStandardOutput().data()
        while (message := take_message(self._received)) is not None:
            if isinstance(message, Printed):
                self.printed.emit(message.text)
            elif isinstance(message, Prompted):
                self.prompted.emit(message.prompt)
            elif isinstance(message, Progress):
                self.progressed.emit(message)
            else:
                self._ending = message

    @Slot()
    def _finished(self) -> None:
        self._read()
        self._end(self._ending)

    @Slot(object)
    def _end(self, ending: Done | Failure) -> None:
        task, self.current = self.current, None
        self.ended.emit(task, ending)
        self._start_next()
