"""A job's process. Storing a large run holds Python's lock for seconds, which would freeze a
window."""

import codecs
import os
import queue
import threading
import time
from collections.abc import Iterator
from typing import Any, BinaryIO, get_args

import scicase
from scicase.frontend.text import printable
from scicase_app.desktop import latex_package
from scicase_app.parsing.command_line import is_unfinished
from scicase_app.text import sweep_text
from scicase_app.window.backend.job_protocol import (
    Done,
    OfTheStore,
    Printed,
    Prompted,
    Stop,
    Swept,
    Task,
    Typed,
)
from scicase_app.window.backend.messages import failure_of, frame, from_the_window, to_the_window

_PAUSE_SECONDS = 0.1
_MOST_BYTES, _MOST_LINES = 60_000, 400  # Between two messages. A flood loses its older part.
_END_OF_FILE = b"\x04"


def main() -> None:
    messages = from_the_window()
    _Job(to_the_window()).run(next(messages), messages)
    os._exit(0)  # A thread may still be waiting for a command.


def _swept(points: "list[scicase.Point]") -> Swept:
    runs = [point.run.id for point in points if point.run and point.state != "not-run"]
    problems = [*sweep_text.failures(points), *sweep_text.warnings(points)]
    return Swept(sweep_text.tally(points), problems, runs, sweep_text.reuse(points))


class _Job:
    def __init__(self, window: BinaryIO) -> None:
        self._window = window
        self._lock = threading.RLock()
        self._output = bytearray()
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._commands: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._is_prompting = False
        self._is_shell = False
        self._control = scicase.Control(
            on_output=self._collect, on_progress=self._send, live_graph=True
        )

    def run(self, task: Task, messages: Iterator[Any]) -> None:
        self._is_shell = task.method == "audit_shell"
        threading.Thread(target=self._obey, args=[messages], daemon=True).start()
        threading.Thread(target=self._keep_flushing, daemon=True).start()
        try:
            result = self._call(task)
            ending: object = (
                Done(result.id) if isinstance(result, scicase.Run) else Done(None, result)
            )
        except Exception as error:
            ending = failure_of(error)
        self._flush()
        self._send(ending)

    def _call(self, task: Task) -> object:
        if task.method in get_args(OfTheStore):
            return getattr(scicase, task.method)(control=self._control, **task.options)
        if task.method == "open":
            return scicase.open(task.arguments[0], control=self._control).name
        if task.method == "latex":
            return latex_package.report(latex_package.fill(task.arguments[0]))
        unit, arguments, options = scicase.open(task.unit), task.arguments, dict(task.options)
        if task.method == "save_outputs":
            return len(unit.run(arguments[0]).save_outputs(arguments[1]))
        if task.method in ("analogy", "compose"):
            return getattr(unit, task.method)(*arguments, **options, control=self._control).run
        if task.method == "sweep":
            return _swept(unit.sweep(*arguments, **options, control=self._control))
        if task.takes_input or task.method in ("repeat", "export", "push", "publish", "copy"):
            options["control"] = self._control
        if self._is_shell:
            arguments = (self._ask,)
        return getattr(unit, task.method)(*arguments, **options)

    def _obey(self, messages: Iterator[Any]) -> None:
        for message in messages:
            if isinstance(message, Stop):
                self._stop()
            elif isinstance(message, Typed) and self._is_prompting:
                self._commands.put(message.line)
            elif message.line is None:
                self._control.send(_END_OF_FILE)
            else:
                self._control.send(os.fsencode(message.line) + b"\n")
        self._stop()  # The window is gone.

    def _stop(self) -> None:
        if self._is_prompting:
            self._commands.put(None)  # Nothing is running, so the session can end whole.
        else:
            self._control.stop()

    def _ask(self, folder: str) -> str | None:
        command = self._line(f"{printable(os.path.basename(folder) or '/')}$")
        while (
            command is not None and is_unfinished(command) and (more := self._line(">")) is not None
        ):
            command += "\n" + more
        return command

    def _line(self, prompt: str) -> str | None:
        self._flush()
        self._is_prompting = True
        self._send(Prompted(prompt))
        line = self._commands.get()
        self._is_prompting = False
        self._send(Prompted(""))
        return line

    def _collect(self, stream: int, data: bytes) -> None:
        with self._lock:
            self._output += data
            del self._output[:-_MOST_BYTES]

    def _keep_flushing(self) -> None:
        while True:
            time.sleep(_PAUSE_SECONDS)
            self._flush()

    def _flush(self) -> None:
        with self._lock:
            lines = self._decoder.decode(bytes(self._output)).split("\n")
            self._output.clear()
            if len(lines) > _MOST_LINES:
                lines = ["\n…", *lines[-_MOST_LINES:]]
            if text := "\n".join(lines):
                self._send(Printed(text))

    def _send(self, message: object) -> None:
        with self._lock:
            try:
                self._window.write(frame(message))
                self._window.flush()
            except BrokenPipeError:
                return  # The run is still stopped and stored.
