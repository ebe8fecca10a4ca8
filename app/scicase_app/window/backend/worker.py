"""Work that is done off the interface thread, and that leaves Python's lock free."""

from collections.abc import Callable

from PySide6.QtCore import QObject, QThread

from scicase_app.window.backend.messages import Failure, failure_of


class Worker(QThread):
    """Once `finished`, it holds either a result or a failure."""

    def __init__(self, work: Callable[[], object], parent: QObject) -> None:
        super().__init__(parent)
        self._work = work
        self.result: object = None
        self.failure: Failure | None = None

    def run(self) -> None:
        try:
            self.result = self._work()
        except Exception as error:
            self.failure = failure_of(error)
