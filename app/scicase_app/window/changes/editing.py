"""The dialogs by which a run is changed."""

import os
from functools import partial

from PySide6.QtCore import QObject, Qt, Signal, Slot
from PySide6.QtWidgets import QDialog, QFileDialog, QInputDialog, QWidget

from scicase import ScicaseError
from scicase.frontend.text import printable
from scicase_app.window.backend.input_bytes import blocks_of, editable
from scicase_app.window.backend.messages import failure_of
from scicase_app.window.backend.run_details import Command
from scicase_app.window.changes.command_dialog import CommandDialog
from scicase_app.window.changes.editor import ScriptEditor
from scicase_app.window.changes.planner import Planner
from scicase_app.window.changes.script_text import ScriptText


class Editing(QObject):
    failed = Signal(object)

    def __init__(self, planner: Planner, page: QWidget) -> None:
        super().__init__(page)
        self._planner = planner
        self._navigator = planner.navigator
        self._page = page

    @Slot(object)
    def replace(self, path: str) -> None:
        title = f"A file in place of {printable(os.path.basename(path))}"
        if file := QFileDialog.getOpenFileName(self._page, title, printable(os.path.dirname(path)))[
            0
        ]:
            self._give_one(path, file)

    @Slot(object, object)
    def drop(self, node: str, files: list[str]) -> None:
        self._navigator.ask("inputs_for", (node, files), self._give_all)

    @Slot(object)
    def edit_script(self, path: str) -> None:
        replacement = self._planner.draft.give.get(path)
        if replacement is None:
            self._navigator.ask("original", (path,), partial(self._open_editor, path))
        else:
            self._open_editor(path, replacement)

    @Slot()
    def edit_command(self) -> None:
        self._navigator.ask("command", (), self._open_command)

    def _give_one(self, path: str, file: str) -> None:
        self._planner.give(path, file)
        self._navigator.ask("names_for", (path,), partial(self._choose_name, path, file))

    def _choose_name(self, path: str, file: str, names: list[str]) -> None:
        """Where several links lead to one file, only the user knows which of them is meant."""
        draft = self._planner.draft
        if len(names) < 2 or draft.give.get(path) != file:
            return
        others = {given: new for given, new in draft.give.items() if given != path}
        self._planner.set_draft(draft._replace(give=others))
        choices = {printable(name): name for name in names} | {"All of them": path}
        dialog = QInputDialog(self._page)
        dialog.setWindowTitle("Replace")
        dialog.setLabelText("Several names lead to this file. Which is to be replaced?")
        dialog.setComboBoxItems([*choices])
        dialog.textValueSelected.connect(lambda text: self._planner.give(choices[text], file))
        show_once(dialog)

    def _give_all(self, replacements: dict[str, str]) -> None:
        if len(replacements) == 1:
            self._give_one(*replacements.popitem())
            return
        draft = self._planner.draft
        self._planner.set_draft(draft._replace(give={**draft.give, **replacements}))

    def _open_editor(self, path: str, replacement: str | bytes | os.PathLike[str]) -> None:
        try:
            script = ScriptText(editable(blocks_of(replacement)))
        except ScicaseError as error:
            self.failed.emit(failure_of(error))
            return
        editor = ScriptEditor(path, printable(os.path.basename(path)), script, self._page)
        editor.edited.connect(self._planner.give)
        show_once(editor)

    def _open_command(self, command: Command) -> None:
        dialog = CommandDialog(command, self._planner.draft, self._page)
        dialog.edited.connect(self._planner.set_draft)
        show_once(dialog)


def show_once(dialog: QDialog) -> None:
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.open()
