"""The facts of the selected process or file."""

from PySide6.QtCore import Qt, Signal, Slot
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QLabel,
    QLineEdit,
    QWidget,
)

from scicase.frontend.diagrams import Facts
from scicase_app.window.graph.preview_pane import PreviewPane
from scicase_app.window.graph.row_table import RowTable
from scicase_app.window.widgets.controls import button, column, having, row
from scicase_app.window.widgets.labels import as_tooltip, plain_label

_PREVIEW, _NOTES = -1, -2
_HELP = (
    "Click a step or a file to see it here, and to light what it depends on and leads to.\n\n"
    "A plus sign, a double click or Enter opens a group.\n\n"
    "Select steps to repeat only them. Drop a file on an input to repeat with it.\n\n"
    "Scroll to zoom. Drag a node, or with the right button, to move around."
)


class Inspector(QWidget):
    wanted = Signal(object)  # A node to show in the graph.
    save_wanted = Signal(object)  # Facts.
    replace_wanted = Signal(object)  # A path.
    edit_wanted = Signal(object)  # A path.
    always_run_wanted = Signal(object, object)  # A process id, and the mark's new state.

    def __init__(self, notes: QWidget) -> None:
        super().__init__()
        self.notes = notes
        self.setMinimumWidth(250)
        self.facts: Facts | None = None
        self.title = plain_label(bold=True)
        self.show_node = button("Show as node", "Draw it in the graph", self._ask_to_show)
        self.save = button(
            "Save as…", "Write this version of the file somewhere", self._ask_to_save
        )
        self.replace = button(
            "Replace…", "Repeat with another file in its place", self._ask_to_replace
        )
        self.edit = button("Edit…", "Repeat with an edited copy", self._ask_to_edit)
        self.always_run = having(
            QCheckBox("Always run"), toolTip="Never reuse it: it goes by chance or by the clock"
        )
        self.sections = QComboBox()
        self.sections.setAccessibleName("What to list")
        self.body: QWidget = QWidget()
        self._fields = QFormLayout()
        self._fields.setVerticalSpacing(2)
        buttons = row(self.edit, self.replace, self.save, self.always_run, None)
        self._layout = column(
            self.title,
            self._fields,
            self.show_node,
            buttons,
            self.sections,
            (self.body, 1),
            (notes, 1),
        )
        self._layout.setContentsMargins(8, 4, 4, 4)
        self._layout.setSpacing(4)
        self.setLayout(self._layout)
        self.sections.currentIndexChanged.connect(self._show_section)
        self.always_run.clicked.connect(self._ask_to_mark)
        self.show_facts(None)

    def show_facts(
        self, facts: Facts | None, is_drawn: bool = True, members_first: bool = False
    ) -> None:
        self.facts = facts
        self.title.setText(facts.title if facts else "")
        while self._fields.rowCount():
            self._fields.removeRow(0)
        fields = facts.fields if facts else ()
        for name, value in fields:
            label = QLabel(name)
            label.setForegroundRole(QPalette.ColorRole.PlaceholderText)
            self._fields.addRow(label, _value_field(name, value))
        self.show_node.setVisible(not is_drawn)
        self.save.setVisible(bool(facts and facts.file_name))
        is_step = facts is not None and isinstance(facts.topic, int)
        self.edit.setText("Edit script…" if is_step else "Edit…")
        self.edit.setVisible(bool(facts and facts.input))
        self.replace.setVisible(bool(facts and facts.input) and not is_step)
        self.always_run.setVisible(facts is not None and facts.is_always_run is not None)
        self.always_run.setChecked(bool(facts and facts.is_always_run))
        self.sections.setVisible(facts is not None)
        tables = facts.tables if facts else ()
        kinds = [table.kind for table in tables]
        self.sections.blockSignals(True)
        self.sections.clear()
        if facts and facts.preview:
            self.sections.addItem("Preview", _PREVIEW)
        for place, table in enumerate(tables):
            self.sections.addItem(f"{table.title} ({len(table.rows):,})", place)
        if facts and facts.topic is not None:
            self.sections.addItem("Tags and note", _NOTES)
        self.sections.setCurrentIndex(
            kinds.index("members") if members_first and "members" in kinds else 0
        )
        self.sections.blockSignals(False)
        self._show_section()

    @Slot()
    def _show_section(self) -> None:
        facts, place = self.facts, self.sections.currentData()
        body: QWidget
        if facts is None:
            body = plain_label(_HELP, faint=True)
            body.setAlignment(Qt.AlignmentFlag.AlignTop)
        elif place == _NOTES:
            body = QWidget()
        elif place == _PREVIEW and facts.preview:
            body = PreviewPane(facts.preview)
        else:
            body = RowTable(facts.tables[place])
            body.activated.connect(self.wanted)
        self._layout.replaceWidget(self.body, body)
        self.body.hide()
        self.body.deleteLater()
        self.body = body
        self.notes.setVisible(place == _NOTES)
        body.setVisible(place != _NOTES)

    @Slot()
    def _ask_to_show(self) -> None:
        if self.facts:
            self.wanted.emit(self.facts.id)

    @Slot()
    def _ask_to_save(self) -> None:
        self.save_wanted.emit(self.facts)

    @Slot()
    def _ask_to_replace(self) -> None:
        self.replace_wanted.emit(self.facts and self.facts.input)

    @Slot()
    def _ask_to_edit(self) -> None:
        self.edit_wanted.emit(self.facts and self.facts.input)

    @Slot(bool)
    def _ask_to_mark(self, on: bool) -> None:
        self.always_run_wanted.emit(self.facts and self.facts.topic, on)


def _value_field(name: str, value: str) -> QLineEdit:
    """One line that can be scrolled and copied, however long the command or the path."""
    field = QLineEdit(value, readOnly=True, frame=False)
    field.setAccessibleName(name)
    field.setStyleSheet("QLineEdit { background: transparent; }")
    field.setToolTip(as_tooltip(value))
    field.setCursorPosition(0)
    return field
