"""What will run: for the selected steps, and for the changes that have been made."""

from PySide6.QtCore import Signal, Slot
from PySide6.QtWidgets import QCheckBox, QFrame, QWidget

from scicase_app.text.options_text import phrases
from scicase_app.window.changes.planner import Planner
from scicase_app.window.widgets.controls import button, column, copy_to_clipboard, row
from scicase_app.window.widgets.labels import Banner, as_tooltip, plain_label

_REASONS_SHOWN = 2


class StepsPanel(QFrame):
    example_wanted = Signal(object)

    def __init__(self, planner: Planner) -> None:
        super().__init__()
        self._planner = planner
        self.sentence = plain_label()
        self.reasons = plain_label(faint=True)
        self.downstream = QCheckBox("And all that depend on them")
        self.downstream.setToolTip("Also run the steps that use their outputs, and so on")
        self.repeat = button(
            "Repeat these steps",
            "Run them alone, from stored files",
            planner.repeat_steps,
            primary=True,
        )
        self.save = button(
            "Save as container",
            "Store them as a run of their own, without running",
            planner.save_steps,
        )
        self.copy = button("Copy command", "The same repeat, for a terminal", self._copy)
        self.find_like = button(
            "Find in other runs", "Those with such steps, joined alike", self._find
        )
        rule = QFrame(frameShape=QFrame.Shape.HLine, frameShadow=QFrame.Shadow.Sunken)
        layout = column(
            rule,
            self.sentence,
            self.reasons,
            self.downstream,
            row(self.repeat, self.find_like),
            row(self.save, self.copy),
        )
        layout.setContentsMargins(8, 0, 4, 4)
        layout.setSpacing(4)
        self.setLayout(layout)
        self.downstream.toggled.connect(planner.set_downstream)
        planner.changed.connect(self._show)
        self.hide()

    @Slot()
    def _show(self) -> None:
        outlook = self._planner.outlook
        sentence, details, is_possible = outlook.of_steps
        self.sentence.setText(sentence.replace(". ", ".\n", 1) if is_possible else sentence)
        more = [f"And {len(details) - _REASONS_SHOWN} more."] * (len(details) > _REASONS_SHOWN)
        self.reasons.setText("\n".join([*details[:_REASONS_SHOWN], *more]))
        self.reasons.setToolTip(as_tooltip("\n".join(details[:40])) if more else "")
        self.reasons.setVisible(bool(details))
        self.repeat.setEnabled(is_possible)
        self.save.setEnabled(is_possible and not self._planner.has_draft)
        self.setVisible(bool(outlook.steps))

    @Slot()
    def _find(self) -> None:
        planner = self._planner
        if planner.run:
            self.example_wanted.emit((planner.run.id, planner.outlook.steps))
            planner.navigator.select(())

    @Slot()
    def _copy(self) -> None:
        copy_to_clipboard(self._planner.command_line(of_steps=True))


class ChangesBar(QWidget):
    def __init__(self, planner: Planner) -> None:
        super().__init__()
        self._planner = planner
        self.repeat = button(
            "Repeat with changes",
            "Run what the changes affect",
            planner.repeat_with_changes,
            primary=True,
        )
        self.discard = button("Discard", "Drop these changes", planner.discard)
        self.copy = button("Copy command", "The same repeat, for a terminal", self._copy)
        self.banner = Banner(self.copy, self.discard, self.repeat)
        self.setLayout(column(self.banner))
        planner.changed.connect(self._show)
        self.hide()

    @Slot()
    def _show(self) -> None:
        planner = self._planner
        sentence, details, is_possible = planner.outlook.of_draft
        words = "; ".join(phrases(planner.draft, planner.run.cwd if planner.run else ""))
        is_refused = bool(sentence) and not is_possible
        self.banner.say(
            "bad" if is_refused else "warning",
            f"Changed: {words[:200]}",
            [sentence or "…", *details],
        )
        self.repeat.setEnabled(not is_refused)
        self.setVisible(planner.has_draft)

    @Slot()
    def _copy(self) -> None:
        copy_to_clipboard(self._planner.command_line(of_steps=False))
