"""A box to choose a run from."""

from collections.abc import Sequence

from PySide6.QtWidgets import QComboBox

from scicase import Run
from scicase_app.text import run_text


class RunBox(QComboBox):
    def __init__(self, name: str) -> None:
        super().__init__(minimumContentsLength=14)
        self.setAccessibleName(name)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)

    @property
    def run(self) -> str:
        return str(self.currentData() or "")

    def offer(self, runs: Sequence[Run], chosen: str) -> None:
        self.clear()
        for run in runs:
            if run.status != "running":
                self.addItem(f"{run.id}  {run_text.subject(run)[:80]}", run.id)
        self.choose(chosen)

    def choose(self, run: str) -> None:
        self.setCurrentIndex(max(self.findData(run), 0))
