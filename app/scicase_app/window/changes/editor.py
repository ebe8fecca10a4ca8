"""The built-in editor for a script."""

from PySide6.QtCore import Signal, Slot
from PySide6.QtGui import QFontDatabase, QKeySequence
from PySide6.QtWidgets import QDialog, QPlainTextEdit, QWidget

from scicase import ScicaseError
from scicase_app.window.changes.script_text import ScriptText
from scicase_app.window.problems import confirm
from scicase_app.window.widgets.controls import button, column, named, row
from scicase_app.window.widgets.labels import Banner, plain_label

_LOST = "To keep them, press Use this version."


class ScriptEditor(QDialog):
    edited = Signal(object, object)  # The path, and its new bytes.

    def __init__(self, path: str, name: str, script: ScriptText, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Edit {name}")
        self._path, self._script = path, script
        self.text = named(QPlainTextEdit(script.text), "Script")
        self.text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.text.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.text.setTabStopDistance(self.text.fontMetrics().horizontalAdvance("    "))
        self.place = plain_label(wrap=False, faint=True)
        self.use = button(
            "Use this version", "Keep it for the next repeat (Ctrl+S)", self._use, primary=True
        )
        self.use.setShortcut(QKeySequence.StandardKey.Save)
        self.problem = Banner()
        note = plain_label(f"Your own file stays as it is. {script.note}", faint=True)
        cancel = button("Cancel", "Drop these edits", self.reject)
        self.setLayout(
            column(self.text, self.problem, row(self.place, (note, 1), cancel, self.use), margin=10)
        )
        self.resize(parent.window().size() * 0.72)
        self.text.cursorPositionChanged.connect(self._show_place)
        self._show_place()

    def reject(self) -> None:
        if not self.text.document().isModified() or confirm(self, "Drop your edits?", _LOST):
            super().reject()

    @Slot()
    def _show_place(self) -> None:
        self.place.setText(f"Line {self.text.textCursor().blockNumber() + 1}.")

    @Slot()
    def _use(self) -> None:
        try:
            # Unlike toPlainText, this leaves no-break spaces as they are.
            data = self._script.encode(self.text.document().toRawText().replace("\u2029", "\n"))
        except ScicaseError as error:
            self.problem.say("bad", error.problem, [error.remedy], unfolded=True)
            return
        if self.text.document().isModified():
            self.edited.emit(self._path, data)
        self.accept()
