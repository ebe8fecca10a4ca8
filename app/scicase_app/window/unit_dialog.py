"""A sciunit's title, description, authors, licence, keywords and documents."""

from PySide6.QtCore import Signal, Slot
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QListWidget,
    QPlainTextEdit,
    QWidget,
)

from scicase import ScicaseError, Sciunit
from scicase.frontend.files import save_file
from scicase.frontend.text import printable, size
from scicase_app.window.backend.job_protocol import Task
from scicase_app.window.open_file import open_with_desktop, place_for_opening
from scicase_app.window.widgets.controls import button, column, named, row
from scicase_app.window.widgets.labels import Banner

_LICENCES = ("", "CC-BY-4.0", "CC0-1.0", "MIT", "Apache-2.0", "BSD-3-Clause", "GPL-3.0-or-later")


class UnitDialog(QDialog):
    """Nothing changes until Save."""

    task_wanted = Signal(object)

    def __init__(self, unit: Sciunit, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Describe {unit.name}")
        self._unit = unit
        notes = unit.annotations
        self._documents: dict[str, str | None] = {
            file.path: None for file in unit.attachments
        }  # New ones have a source.
        self._sizes = {file.path: size(file.size) for file in unit.attachments}
        self.title = named(QLineEdit(notes.get("title", "")), "Title")
        self.description = named(
            QPlainTextEdit(notes.get("description", ""), tabChangesFocus=True), "Description"
        )
        self.authors = named(
            QLineEdit(notes.get("authors", ""), placeholderText="Separated by semicolons"),
            "Authors",
        )
        self.licence = named(QComboBox(editable=True), "Licence")
        self.licence.addItems(_LICENCES)
        self.licence.setCurrentText(notes.get("licence", ""))
        self.keywords = named(
            QLineEdit(notes.get("keywords", ""), placeholderText="Separated by commas"), "Keywords"
        )
        self.category = named(
            QLineEdit(notes.get("category", ""), placeholderText="Only Figshare asks for one"),
            "Category",
        )
        self.documents = named(QListWidget(), "Documents")
        self.attach = button(
            "Attach…", "Keep a paper, a protocol or any file with the sciunit", self._attach
        )
        self.remove = button("Remove", "Take the chosen document away", self._remove)
        self.view = button("Open", "In the program that your desktop has for it", self._open)
        self.save = button("Save", "Keep these details", self._save, primary=True)
        self.problem = Banner()
        fields = QFormLayout()
        for field in (
            self.title,
            self.description,
            self.authors,
            self.licence,
            self.keywords,
            self.category,
        ):
            fields.addRow(field.accessibleName(), field)
        fields.addRow(
            "Documents", row((self.documents, 1), column(self.attach, self.view, self.remove, None))
        )
        cancel = button("Cancel", "Leave all as it was", self.reject)
        self.setLayout(column(fields, self.problem, row(None, cancel, self.save), margin=14))
        self.resize(620, 460)
        self.documents.currentRowChanged.connect(self._update_enabled)
        self._list_documents()

    @property
    def _chosen(self) -> str:
        return list(self._documents)[self.documents.currentRow()]

    def _list_documents(self) -> None:
        self.documents.clear()
        self.documents.addItems(
            [
                f"{printable(n)}  ({'new' if s else self._sizes[n]})"
                for n, s in self._documents.items()
            ]
        )
        self._update_enabled()

    @Slot()
    def _update_enabled(self) -> None:
        for control in (self.remove, self.view):
            control.setEnabled(self.documents.currentRow() >= 0)

    @Slot()
    def _attach(self) -> None:
        paths = QFileDialog.getOpenFileNames(self, "Documents to attach")[0]
        self._documents.update((path.rpartition("/")[2], path) for path in paths)
        self._list_documents()

    @Slot()
    def _remove(self) -> None:
        del self._documents[self._chosen]
        self._list_documents()

    @Slot()
    def _open(self) -> None:
        try:
            if (path := self._documents[self._chosen]) is None:
                save_file(
                    path := place_for_opening(self._chosen),
                    self._unit.stream_attachment(self._chosen),
                )
            open_with_desktop(path)
        except ScicaseError as error:
            self.problem.say("bad", error.problem, [error.remedy], unfolded=True)

    @Slot()
    def _save(self) -> None:
        try:
            self._unit.annotate(
                title=self.title.text().strip(),
                description=self.description.toPlainText().strip(),
                authors=self.authors.text().strip(),
                licence=self.licence.currentText().strip(),
                keywords=self.keywords.text().strip(),
                category=self.category.text().strip(),
            )
            for name in self._sizes.keys() - self._documents.keys():
                self._unit.detach(name)
        except ScicaseError as error:
            self.problem.say("bad", error.problem, [error.remedy], unfolded=True)
            return
        for name, source in self._documents.items():
            if source:
                self.task_wanted.emit(
                    Task(self._unit.name, f"Attaching {printable(name)}", "attach", (source,))
                )
        self.accept()
