"""A helper process of the window, which says so if it cannot be started."""

from PySide6.QtCore import QObject, QProcess, QTimer, Signal, Slot

from scicase.frontend.processes import python_command
from scicase.frontend.text import printable
from scicase_app.window.backend.messages import Failure, frame

_REMEDY = (
    "If Scicase or its Python was moved or upgraded, close this window and open it again. "
    "Otherwise close some programs to free memory, and try again."
)


class HelperProcess(QProcess):
    """Runs `module.main()`. Each launch ends in either `finished` or `could_not_start`."""

    could_not_start = Signal(object)  # A Failure.

    def __init__(self, module: str, parent: QObject) -> None:
        super().__init__(parent)
        self._module = module
        self.setProcessChannelMode(QProcess.ProcessChannelMode.ForwardedErrorChannel)
        # Qt reports the error from inside `start`, or before it has cleaned up. Neither is a safe
        # place to launch again, so the report waits for the next turn of the event loop.
        self._pending_report = QTimer(self, singleShot=True, interval=0)
        self._pending_report.timeout.connect(self._report)
        self.errorOccurred.connect(self._note_error)

    @property
    def needs_launch(self) -> bool:
        """Whether it is not running, and the end of the last launch has been reported."""
        is_down = self.state() == QProcess.ProcessState.NotRunning
        return is_down and not self._pending_report.isActive()

    def launch(self) -> None:
        program, *arguments = python_command(self._module)
        self.start(program, arguments)

    def send(self, message: object) -> None:
        if self.state() != QProcess.ProcessState.NotRunning:
            self.write(frame(message))

    @Slot(QProcess.ProcessError)
    def _note_error(self, error: QProcess.ProcessError) -> None:
        # After any other error the process either goes on, or Qt emits `finished`.
        if error == QProcess.ProcessError.FailedToStart:
            self._pending_report.start()

    @Slot()
    def _report(self) -> None:
        program, cause = printable(self.program()) or "Python", printable(self.errorString())
        problem = f"Scicase could not start {program} to do the work ({cause})."
        self.could_not_start.emit(Failure(problem, _REMEDY))
