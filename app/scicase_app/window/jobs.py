"""Work that is done off the interface thread."""

import codecs
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QObject, QThread

from scicase import Control, Progress, ScicaseError

_TEXT_LIMIT = 200_000  # Characters kept between two looks; a flood loses its older part.


@dataclass(frozen=True)
class Failure:
    problem: str
    remedy: str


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
        except ScicaseError as error:
            self.failure = Failure(error.problem, error.remedy)
        except Exception as error:
            traceback.print_exc()
            remedy = "This is a fault in Scicase. The details are on its standard error."
            self.failure = Failure(f"Unexpected {type(error).__name__}: {error}", remedy)


class LiveFeed:
    """Collects a run's output and progress, for the interface to fetch at its own pace."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._decoders = {n: codecs.getincrementaldecoder("utf-8")("replace") for n in (1, 2)}
        self._text = ""
        self.progress: Progress | None = None
        self.control = Control(on_output=self._add_output, on_progress=self._set_progress)

    def take_text(self) -> str:
        with self._lock:
            text, self._text = self._text, ""
        return text

    def _add_output(self, stream: int, data: bytes) -> None:
        text = self._decoders[stream].decode(data)
        with self._lock:
            self._text = (self._text + text)[-_TEXT_LIMIT:]

    def _set_progress(self, progress: Progress) -> None:
        self.progress = progress
