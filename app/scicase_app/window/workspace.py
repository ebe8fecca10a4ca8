"""The window's state: the open sciunit, the chosen run, and the experiment that is going on."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal, Slot

import scicase
from scicase import Control, Run, ScicaseError, Sciunit
from scicase_app.environment import users_environment
from scicase_app.typed_command import parse_command
from scicase_app.window.jobs import Failure, LiveFeed, Worker

_REFRESH_MS = 80


class Workspace(QObject):
    unit_changed = Signal()
    runs_changed = Signal()
    run_chosen = Signal(object)  # A Run, or None.
    job_started = Signal(object)  # A sentence.
    job_printed = Signal(object)
    job_progressed = Signal(object)
    job_ended = Signal()
    failed = Signal(object)

    def __init__(self, unit: Sciunit) -> None:
        super().__init__()
        self.unit = unit
        self.runs: list[Run] = []
        self.chosen: Run | None = None
        self._job: tuple[Worker, LiveFeed] | None = None
        self._timer = QTimer(self, interval=_REFRESH_MS)
        self._timer.timeout.connect(self._pass_on_feed)

    @property
    def busy(self) -> bool:
        return self._job is not None

    @property
    def shows_job(self) -> bool:
        """Whether the chosen run is the one going on, or that has no id yet."""
        progress = self._job[1].progress if self._job else None
        live = progress.run if progress else None
        return self.busy and (live is None or self.chosen is None or self.chosen.id == live)

    def unit_names(self) -> list[str]:
        return [unit.name for unit in scicase.units()]

    def open_unit(self, name: str, create: bool = False) -> None:
        try:
            self.unit = scicase.create(name) if create else scicase.open(name)
            self.unit.make_current()
        except ScicaseError as error:
            self._fail(error)
        else:
            self.unit_changed.emit()
            self.reload()

    def reload(self, choose: str | None = None) -> None:
        """Read the runs again, and choose the one with that id or else the latest."""
        try:
            self.runs = self.unit.runs()
        except ScicaseError as error:
            self._fail(error)
            return
        latest = self.runs[-1] if self.runs else None
        self.choose(next((run for run in self.runs if run.id == choose), latest))
        self.runs_changed.emit()

    def choose(self, run: Run | None) -> None:
        self.chosen = run
        self.run_chosen.emit(run)

    def audit(self, typed: str, folder: str) -> None:
        try:
            command = parse_command(typed)
        except ScicaseError as error:
            self._fail(error)
            return
        unit, env = self.unit, users_environment()
        self._start(
            f"Auditing {typed}", lambda c: unit.audit(command, cwd=folder, env=env, control=c)
        )

    @Slot()
    def repeat(self) -> None:
        unit, run = self.unit, self.chosen
        if run is not None:
            self._start(f"Repeating {run.id}", lambda control: unit.repeat(run, control=control))

    @Slot()
    def stop(self) -> None:
        if self._job:
            self._job[1].control.stop()

    def shut_down(self) -> None:
        """Stop the experiment, and wait until it is recorded."""
        self.stop()
        self._timer.stop()
        for worker in self.findChildren(Worker):
            worker.wait()
        self._job = self.chosen = None

    def _start(self, title: str, work: Callable[[Control], Run]) -> None:
        if self.busy:
            return
        feed = LiveFeed()
        worker = Worker(partial(work, feed.control), self)
        worker.finished.connect(self._job_finished)
        self._job = worker, feed
        self.job_started.emit(title)
        worker.start()
        self._timer.start()

    @Slot()
    def _pass_on_feed(self) -> None:
        assert self._job is not None
        feed = self._job[1]
        if text := feed.take_text():
            self.job_printed.emit(text)
        if progress := feed.progress:
            self.job_progressed.emit(progress)
            if progress.run and all(run.id != progress.run for run in self.runs):
                self.reload(progress.run)

    @Slot()
    def _job_finished(self) -> None:
        if self._job is None:
            return  # The window has closed.
        self._timer.stop()
        worker, self._job = self._job[0], None
        worker.deleteLater()
        self.reload(worker.result.id if isinstance(worker.result, Run) else None)
        self.job_ended.emit()
        if worker.failure:
            self.failed.emit(worker.failure)

    def _fail(self, error: ScicaseError) -> None:
        self.failed.emit(Failure(error.problem, error.remedy))
