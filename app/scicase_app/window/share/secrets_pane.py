"""The review of what stays home. A ticked secret is let through."""

import glob
from functools import partial

from PySide6.QtCore import Qt, Signal, Slot
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from scicase import Sciunit, Withheld
from scicase.frontend.text import printable
from scicase_app.window.backend.worker import Worker
from scicase_app.window.widgets.controls import column, named
from scicase_app.window.widgets.labels import Banner, plain_label


class SecretsPane(QWidget):
    changed = Signal()

    def __init__(self, unit: Sciunit) -> None:
        super().__init__()
        self._unit = unit
        self._wanted: tuple[str, ...] = ()
        self._reviewed: tuple[str, ...] | None = None
        self._worker: Worker | None = None
        self._words: list[str] = []
        self.is_ready = False
        self.sentence = plain_label()
        self.secrets = named(QListWidget(), "Secrets")
        self.warnings = Banner()
        self.setLayout(column(self.sentence, self.secrets, self.warnings))
        self.secrets.hide()

    @property
    def allowed(self) -> list[str]:
        return [self._words[row] for row in ticked(self.secrets)]

    def review(self, runs: tuple[str, ...]) -> None:
        self._wanted, self.is_ready = runs, False
        self.sentence.setText("Looking for secrets…" if runs else "Choose a run.")
        self.changed.emit()
        if runs and self._worker is None:
            # The main window waits for its workers, so this one outlives the dialog.
            owner = self.window().parent() or self
            self._worker, self._reviewed = Worker(partial(self._unit.withheld, runs), owner), runs
            self._worker.finished.connect(self._show)
            self._worker.start()

    @Slot()
    def _show(self) -> None:
        worker, self._worker = self._worker, None
        if worker is None or self._reviewed != self._wanted:
            self.review(self._wanted)
        elif isinstance(found := worker.result, Withheld):
            self._list(found)
        elif worker.failure:
            self.sentence.clear()
            self.warnings.say("bad", worker.failure.problem, [worker.failure.remedy], unfolded=True)

    def _list(self, found: Withheld) -> None:
        before = set(self.allowed)
        self._words = [*found.variables, *map(glob.escape, found.files)]
        self.secrets.clear()
        for word, name in zip(
            self._words, [*(f"${v}" for v in found.variables), *found.files], strict=True
        ):
            add_tick(self.secrets, printable(name), word in before)
        self.secrets.setVisible(bool(self._words))
        self.sentence.setText(
            "These look like secrets, and stay on this machine. Tick one to let it through."
            if self._words
            else "No variable or file looks like a secret."
        )
        self.warnings.hide()
        if found.warnings:
            self.warnings.say("warning", found.warnings[0], found.warnings[1:])
        self.is_ready = True
        self.changed.emit()


def add_tick(rows: QListWidget, text: str, is_on: bool) -> None:
    QListWidgetItem(text, rows).setCheckState(
        Qt.CheckState.Checked if is_on else Qt.CheckState.Unchecked
    )


def ticked(rows: QListWidget) -> list[int]:
    return [
        row for row in range(rows.count()) if rows.item(row).checkState() == Qt.CheckState.Checked
    ]
