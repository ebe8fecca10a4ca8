"""The repeat that is being put together for the chosen run: its steps and its changes."""

from collections.abc import Mapping, Sequence
from functools import partial

from PySide6.QtCore import QObject, Signal, Slot

from scicase import Run
from scicase.frontend.repeats import RepeatOptions
from scicase.frontend.text import counted
from scicase_app.text.options_text import as_command
from scicase_app.window.backend.job_protocol import Task
from scicase_app.window.graph.marks import Marks
from scicase_app.window.graph.navigator import Navigator

# The options that are kept with a run until it is repeated. The others hold for one repeat only.
_DRAFTED = ("give", "env", "args", "reuse", "borrow", "network", "mount", "backend")


class Planner(QObject):
    changed = Signal()
    draft_changed = Signal()
    task_wanted = Signal(object)

    def __init__(self, navigator: Navigator, parent: QObject) -> None:
        super().__init__(parent)
        self.navigator = navigator
        self.run: Run | None = None
        self.unit = ""
        self.outlook = Marks()
        self.downstream = False
        self._matches: Mapping[str, Sequence[int]] = {}
        self._drafts: dict[str, RepeatOptions] = {}  # Each run keeps its own.
        self._asked = 0
        navigator.selection_changed.connect(self.refresh)
        navigator.arrived.connect(self.refresh)

    @property
    def draft(self) -> RepeatOptions:
        """The changes that the user has made to this run, and not yet repeated it with."""
        return self._drafts.get(self.run.uuid if self.run else "", RepeatOptions())

    @property
    def has_draft(self) -> bool:
        return self.draft != RepeatOptions()

    @property
    def has_drafts(self) -> bool:
        """For any run."""
        return any(draft != RepeatOptions() for draft in self._drafts.values())

    def take_back(self, task: Task) -> None:
        """The changes of a repeat that was refused, so that they can be mended."""
        is_ours = self.run and (task.unit, task.arguments) == (self.unit, (self.run.id,))
        if is_ours and task.method == "repeat" and "give" in task.options and not self.has_draft:
            self.set_draft(RepeatOptions.of(**{k: task.options[k] for k in _DRAFTED}))

    def show_run(self, unit: str, run: Run) -> None:
        is_other = self.run is None or (self.run.uuid, self.run.status) != (run.uuid, run.status)
        self.unit, self.run = unit, run
        if is_other:
            self.outlook = Marks()
            self.changed.emit()

    def show_matches(self, matches: Mapping[str, Sequence[int]]) -> None:
        """By run, the steps that a search by example has found."""
        if matches != self._matches:
            self._matches = matches
            self.refresh()

    @Slot(object)
    def set_draft(self, draft: RepeatOptions) -> None:
        if self.run:
            self._drafts[self.run.uuid] = draft
            self.refresh()
            self.changed.emit()
            self.draft_changed.emit()

    @Slot(object, object)
    def give(self, path: str, replacement: str | bytes) -> None:
        self.set_draft(self.draft._replace(give={**self.draft.give, path: replacement}))

    @Slot()
    def discard(self) -> None:
        self.set_draft(RepeatOptions())

    @Slot(bool)
    def set_downstream(self, on: bool) -> None:
        self.downstream = on
        self.refresh()

    @Slot()
    def refresh(self) -> None:
        navigator = self.navigator
        self._asked += 1
        if self.run and self.run.status != "running" and navigator.is_drawn:
            arguments = navigator.state, navigator.selection, self.downstream, self.draft
            matched = self._matches.get(self.run.id, ())
            navigator.ask("outlook", (*arguments, matched), partial(self._answered, self._asked))

    @Slot()
    def repeat_with_changes(self) -> None:
        self._repeat("with changes")

    def repeat(self, **options: object) -> None:
        """The whole run, with its changes if it has any."""
        if self.has_draft:
            self._repeat("with changes", **options)
        elif run := self.run:
            self.task_wanted.emit(
                Task(self.unit, f"Repeating {run.id}", "repeat", (run.id,), options)
            )

    @Slot()
    def repeat_steps(self) -> None:
        self.repeat_steps_with()

    def repeat_steps_with(self, **options: object) -> None:
        steps = self.outlook.steps
        self._repeat(
            f"({counted(len(steps), 'step')})", only=steps, downstream=self.downstream, **options
        )

    @Slot()
    def save_steps(self) -> None:
        if self.run:
            options = {"only": self.outlook.steps, "downstream": self.downstream}
            self.task_wanted.emit(
                Task(self.unit, f"Saving part of {self.run.id}", "extract", (self.run.id,), options)
            )

    def command_line(self, of_steps: bool) -> str:
        options = self.draft
        if of_steps:
            options = options.but(only=self.outlook.steps, downstream=self.downstream)
        return as_command(options, self.unit, self.run.id if self.run else "")

    def _repeat(self, how: str, **more: object) -> None:
        if run := self.run:
            options = self.draft.but(**more)._asdict()
            self.task_wanted.emit(
                Task(self.unit, f"Repeating {run.id} {how}", "repeat", (run.id,), options)
            )
            self.discard()

    def _answered(self, number: int, outlook: Marks) -> None:
        if number == self._asked:
            self.outlook = outlook
            self.changed.emit()
