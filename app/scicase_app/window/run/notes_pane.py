"""Tags and a note for a run, a step or a file. They are saved as they are typed."""

from collections.abc import Mapping

from PySide6.QtCore import QSignalBlocker, QTimer, Slot
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QLineEdit, QPlainTextEdit, QWidget

from scicase_app.parsing.notes import Topic, joined_tags
from scicase_app.window.backend.graph_client import GraphService
from scicase_app.window.backend.graph_protocol import Subject
from scicase_app.window.widgets.controls import column, named

_SAVE_AFTER_MS = 700


class NotesPane(QWidget):
    def __init__(self, service: GraphService, margin: int = 0) -> None:
        super().__init__()
        self._service = service
        self._about: tuple[Subject, Topic] | None = None
        self.tags = named(QLineEdit(placeholderText="Tags, separated by commas"), "Tags")
        self.note = named(
            QPlainTextEdit(placeholderText="A note. It is saved as you type."), "Note"
        )
        self.note.setTabChangesFocus(True)
        self.setLayout(column(self.tags, self.note, margin=margin))
        self._timer = QTimer(self, singleShot=True, interval=_SAVE_AFTER_MS)
        self._timer.timeout.connect(self._save)
        self.tags.textChanged.connect(self._edited)
        self.note.textChanged.connect(self._edited)

    def show_notes(self, subject: Subject, topic: Topic, notes: Mapping[str, str]) -> None:
        is_same = False
        if self._about:
            shown_subject, shown_topic = self._about
            is_same = shown_subject.run == subject.run and shown_topic == topic
        if is_same and (self._timer.isActive() or self.tags.hasFocus() or self.note.hasFocus()):
            return
        self.flush()
        self._about = subject, topic
        with QSignalBlocker(self.tags), QSignalBlocker(self.note):
            self.tags.setText(notes.get("tags", ""))
            self.note.setPlainText(notes.get("note", ""))

    def flush(self) -> None:
        if self._timer.isActive():
            self._timer.stop()
            self._save()

    def hideEvent(self, event: QHideEvent) -> None:
        self.flush()

    @Slot()
    def _edited(self) -> None:
        self._timer.start()

    @Slot()
    def _save(self) -> None:
        if self._about:
            notes = {"tags": joined_tags(self.tags.text()), "note": self.note.toPlainText()}
            self._service.ask("annotate", self._about[0], (self._about[1], notes))
