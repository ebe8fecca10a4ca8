"""The window's state: the open sciunit, its runs, and the chosen one."""

from PySide6.QtCore import QObject, QTimer, Signal, Slot

import scicase
from scicase import Progress, Run, ScicaseError, Sciunit
from scicase.frontend.watching import last_change
from scicase_app.window.backend.job_protocol import Done, Task
from scicase_app.window.backend.job_queue import JobQueue
from scicase_app.window.backend.messages import Failure, failure_of
from scicase_app.window.backend.worker import Worker

_LOOK_EVERY_MS = 700


class Workspace(QObject):
    unit_changed = Signal()
    runs_changed = Signal()
    run_chosen = Signal(object)  # A Run, or None. Also sent when the same run has changed.
    run_made = Signal(object)  # By a job of this window's, which has started or ended.
    failed = Signal(object, object)  # The Failure, and the Task if there is one.

    def __init__(self, unit: Sciunit) -> None:
        super().__init__()
        self.unit = unit
        self.runs: list[Run] = []
        self.chosen: Run | None = None
        self.jobs = JobQueue(self)
        self.jobs.progressed.connect(self._progressed)
        self.jobs.ended.connect(self._job_ended)
        self._followed: str | None = None
        self._stamp: object = None
        self._reader: Worker | None = None
        self._is_overtaken = False
        self._timer = QTimer(self, interval=_LOOK_EVERY_MS)
        self._timer.timeout.connect(self._look_for_changes)
        self._timer.start()

    def open_unit(self, name: str, create: bool = False) -> bool:
        try:
            self.unit = scicase.create(name) if create else scicase.open(name)
            self.unit.make_current()
        except ScicaseError as error:
            self.failed.emit(failure_of(error), None)
            return False
        self.chosen = None
        self.reload()
        self.unit_changed.emit()
        return True

    def remove(self, run: Run | None) -> None:
        """Remove a run or, with None, the whole sciunit."""
        try:
            if run:
                self.unit.remove(run)
                self.reload(run.parent)
            else:
                scicase.remove(self.unit.name)
                self.open_unit(next((unit.name for unit in scicase.units()), "default"))
        except ScicaseError as error:
            self.failed.emit(failure_of(error), None)

    def reload(self, choose: str | None = None) -> None:
        """Read the runs again. Choose the one with that id, or keep the choice, or take the
        latest."""
        self._is_overtaken = True
        try:
            self._stamp = last_change(self.unit)
            self._take(self.unit.runs(), choose)
        except ScicaseError as error:
            self.failed.emit(failure_of(error), None)

    def choose(self, run: Run | None) -> None:
        self.chosen = run
        self.run_chosen.emit(run)

    def shut_down(self) -> None:
        self._timer.stop()
        self.jobs.shut_down()
        if self._reader:
            self._reader.wait()
        self._is_overtaken = True

    def _take(self, runs: list[Run], choose: str | None) -> None:
        wanted = choose or (self.chosen.id if self.chosen else None)
        self.runs = runs
        self.choose(next((run for run in runs if run.id == wanted), runs[-1] if runs else None))
        self.runs_changed.emit()

    @Slot()
    def _look_for_changes(self) -> None:
        """Others' runs appear by themselves. One that is going on may end without a word."""
        stamp = last_change(self.unit)
        if self._reader is None and (
            stamp != self._stamp or any(r.status == "running" for r in self.runs)
        ):
            self._stamp, self._is_overtaken = stamp, False
            self._reader = Worker(self.unit.runs, self)  # The store may be locked for a moment.
            self._reader.finished.connect(self._read)
            self._reader.start()

    @Slot()
    def _read(self) -> None:
        reader, self._reader = self._reader, None
        if reader:
            reader.deleteLater()
            if isinstance(reader.result, list) and not self._is_overtaken:
                self._take(reader.result, None)

    @Slot(object)
    def _progressed(self, progress: Progress) -> None:
        if progress.run and progress.run != self._followed and self.jobs.current:
            self._followed = progress.run
            self._show_made(self.jobs.current, progress.run)

    @Slot(object, object)
    def _job_ended(self, task: Task, ending: Done | Failure) -> None:
        followed, self._followed = self._followed, None
        run = ending.run if isinstance(ending, Done) else followed
        is_elsewhere = followed and self.chosen and self.chosen.id != followed
        self._show_made(task, None if is_elsewhere else run)
        if isinstance(ending, Failure):
            self.failed.emit(ending, task)

    def _show_made(self, task: Task, run: str | None) -> None:
        if task.unit == self.unit.name:
            self.reload(run)
            if run:
                self.run_made.emit(self.chosen)
