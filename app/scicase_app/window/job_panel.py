"""The job that is going on: its output, its input, its progress, and those that wait."""

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QLineEdit, QListWidget, QProgressBar, QWidget

from scicase import Progress
from scicase_app.text import run_text
from scicase_app.window.backend.job_protocol import Task
from scicase_app.window.backend.job_queue import JobQueue
from scicase_app.window.widgets.controls import button, column, named, row
from scicase_app.window.widgets.labels import ElidedLabel, plain_label
from scicase_app.window.widgets.output_pane import OutputPane

_STEPS = 1000
_TYPE_HERE = "If the program asks for something, type it here and press Enter"


class JobPanel(QWidget):
    def __init__(self, queue: JobQueue) -> None:
        super().__init__()
        self._queue = queue
        self.title = ElidedLabel(bold=True)
        self.activity = plain_label(wrap=False)
        self.stop = button(
            "&Stop", "Interrupt the experiment. What it has done so far is recorded", queue.stop
        )
        self.output = OutputPane("Live output")
        self.prompt = plain_label(wrap=False, bold=True)
        self.input = named(QLineEdit(), "Input")
        self.end_input = button(
            "End input", "Tell it that no more is coming, as Ctrl-D does", self._end_input
        )
        self.waiting = named(QListWidget(), "Waiting jobs")
        self.cancel = button(
            "Cancel job", "Take the chosen job, or the last, out of the queue", self._cancel
        )
        self._bar = named(QProgressBar(textVisible=False), "Progress")
        self._bar.setFixedSize(120, 8)
        self._typing, self._queued = QWidget(), QWidget()
        self._typing.setLayout(row(self.prompt, (self.input, 1), self.end_input))
        self._queued.setLayout(column(plain_label("Waiting"), self.waiting, self.cancel))
        self._queued.setFixedWidth(230)
        heading = row((self.title, 1), self.activity, self._bar, self.stop)
        self.setLayout(
            column(
                heading,
                (row((column((self.output, 1), self._typing), 1), self._queued), 1),
                margin=8,
            )
        )
        self.input.returnPressed.connect(self._send)
        queue.started.connect(self._begin)
        queue.changed.connect(self._show_queue)
        queue.printed.connect(self.output.add)
        queue.prompted.connect(self._show_prompt)
        queue.progressed.connect(self._show_progress)
        self._show_queue()

    @Slot(object)
    def _begin(self, task: Task) -> None:
        self.title.set_text(task.title)
        self.activity.setText("Starting")
        self._bar.setRange(0, 0)
        self.output.clear()
        self._typing.setVisible(task.takes_input)
        self._show_prompt("")
        if task.takes_input:
            self.input.setFocus()

    @Slot()
    def _show_queue(self) -> None:
        self.setVisible(self._queue.current is not None)
        self._queued.setVisible(bool(self._queue.waiting))
        self.waiting.clear()
        self.waiting.addItems([task.title for task in self._queue.waiting])

    @Slot(object)
    def _show_prompt(self, prompt: str) -> None:
        self.prompt.setText(prompt)
        self.prompt.setVisible(bool(prompt))
        self.input.setPlaceholderText("Type a command and press Enter" if prompt else _TYPE_HERE)
        self.end_input.setText("Finish" if prompt else "End input")
        if prompt:
            self.input.setFocus()

    @Slot(object)
    def _show_progress(self, progress: Progress) -> None:
        self.activity.setText(run_text.activity(progress))
        done, total = (
            progress.bytes_done or progress.points_done,
            progress.bytes_total or progress.points,
        )
        measurable = progress.phase not in ("running", "waiting") and total > 0
        self._bar.setRange(0, _STEPS if measurable else 0)
        if measurable:
            self._bar.setValue(_STEPS * done // total)

    @Slot()
    def _send(self) -> None:
        line = self.input.text()
        self.input.clear()
        self.output.add(f"{self.prompt.text()} {line}\n".removeprefix(" "))
        self._queue.type_line(line)

    @Slot()
    def _end_input(self) -> None:
        self._queue.type_line(None)

    @Slot()
    def _cancel(self) -> None:
        chosen = self.waiting.currentRow()
        self._queue.cancel(chosen if chosen >= 0 else self.waiting.count() - 1)
