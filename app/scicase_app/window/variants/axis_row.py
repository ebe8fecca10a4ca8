"""One line of the sweep's form: what is swept, and its values."""

import csv
import io

from PySide6.QtCore import Signal, Slot
from PySide6.QtWidgets import QComboBox, QFileDialog, QLineEdit, QWidget

from scicase.frontend.text import printable
from scicase_app.window.variants.questions import Sweepable
from scicase_app.window.widgets.controls import button, named, row

_KINDS = {"give": "Input file", "arg": "Argument", "env": "Variable"}


class AxisRow(QWidget):
    edited = Signal()

    def __init__(self, recorded: Sweepable) -> None:
        super().__init__()
        self._recorded = recorded
        self.kind = named(QComboBox(), "What is swept")
        self.kind.addItems(list(_KINDS.values()))
        self.name = named(QComboBox(editable=True, minimumContentsLength=18), "Its name")
        self.name.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.values = named(QLineEdit(), "Its values")
        self.choose = button("Choose…", "The files to put there, in turn", self._choose)
        self.setLayout(row(self.kind, self.name, (self.values, 1), self.choose))
        self.kind.currentIndexChanged.connect(self._offer_names)
        self.name.currentTextChanged.connect(self._hint)
        self.values.textChanged.connect(self.edited)
        self._offer_names()

    @property
    def option(self) -> str:
        return list(_KINDS)[self.kind.currentIndex()]

    @property
    def word(self) -> str:
        """As it would follow its option. Empty while the line has no values."""
        typed, values = self.name.currentText().strip(), self.values.text().strip()
        name = next((name for name in self._names if printable(name) == typed), typed)
        return f"{name}={values}" if values else ""

    @property
    def _names(self) -> dict[str, str]:
        names: dict[str, str] = getattr(self._recorded, self.option)
        return names

    @Slot()
    def _offer_names(self) -> None:
        self.name.clear()
        self.name.addItems([*map(printable, self._names)])
        self.choose.setVisible(self.option == "give")
        if self.option == "env":
            self.name.setCurrentText("")
        self._hint()

    @Slot()
    def _hint(self) -> None:
        recorded = printable(self._names.get(self.name.currentText(), "")[:60])
        usual = "Values, such as 0.1, 0.5, 1"
        if recorded:
            usual += f" (it was {recorded})"
        self.values.setPlaceholderText(
            "Files, or a pattern such as ~/years/*.csv" if self.option == "give" else usual
        )
        self.edited.emit()

    @Slot()
    def _choose(self) -> None:
        if files := QFileDialog.getOpenFileNames(self, "The files to sweep over")[0]:
            text = io.StringIO()
            csv.writer(text, lineterminator="").writerow(files)
            self.values.setText(text.getvalue())
