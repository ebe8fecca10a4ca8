"""The facts of the selected process or file."""

import html

from PySide6.QtCore import Qt, Signal, Slot
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import (
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from scicase.diagram.facts import Facts
from scicase_app.window.graph.preview_pane import PreviewPane
from scicase_app.window.graph.row_table import RowTable
from scicase_app.window.labels import plain_label

_HELP = (
    "Click a step or a file to see it here, and to light what it depends on and leads to.\n\n"
    "A plus sign, a double click or Enter opens a group.\n\n"
    "Scroll to zoom. Drag a node, or with the right button, to move around."
)


class Inspector(QWidget):
    wanted = Signal(object)  # A node to show in the graph.
    save_wanted = Signal(object)  # Facts.

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumWidth(250)
        self.facts: Facts | None = None
        self.title = plain_label(bold=True)
        self.show_node = QPushButton("Show as node")
        self.save = QPushButton("Sa&ve as…")
        self.sections = QComboBox()
        self.sections.setAccessibleName("What to list")
        self.body: QWidget = QWidget()
        self._fields = QFormLayout()
        self._fields.setVerticalSpacing(2)
        buttons = QHBoxLayout()
        buttons.addWidget(self.sections, 1)
        buttons.addWidget(self.save)
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(8, 4, 4, 4)
        self._layout.addWidget(self.title)
        self._layout.addLayout(self._fields)
        self._layout.addWidget(self.show_node)
        self._layout.addLayout(buttons)
        self._layout.addWidget(self.body, 1)
        self.sections.currentIndexChanged.connect(self._show_section)
        self.show_node.clicked.connect(self._ask_to_show)
        self.save.clicked.connect(self._ask_to_save)
        self.show_facts(None)

    def show_facts(
        self, facts: Facts | None, is_drawn: bool = True, members_first: bool = False
    ) -> None:
        self.facts = facts
        self.title.setText(facts.title if facts else "")
        while self._fields.rowCount():
            self._fields.removeRow(0)
        for name, value in facts.fields if facts else ():
            label = QLabel(name)
            label.setForegroundRole(QPalette.ColorRole.PlaceholderText)
            self._fields.addRow(label, _value_field(name, value))
        self.show_node.setVisible(not is_drawn)
        self.save.setVisible(bool(facts and facts.file_name))
        self.sections.setVisible(facts is not None)
        titles = [table.title for table in facts.tables] if facts else []
        self.sections.blockSignals(True)
        self.sections.clear()
        if facts and facts.preview:
            self.sections.addItem("Preview", -1)
        for place, table in enumerate(facts.tables if facts else ()):
            self.sections.addItem(f"{table.title} ({len(table.rows):,})", place)
        self.sections.setCurrentIndex(
            titles.index("Inside") if members_first and "Inside" in titles else 0
        )
        self.sections.blockSignals(False)
        self._show_section()

    @Slot()
    def _show_section(self) -> None:
        facts, place = self.facts, self.sections.currentData()
        body: QWidget
        if facts is None:
            body = plain_label(_HELP)
            body.setAlignment(Qt.AlignmentFlag.AlignTop)
        elif place < 0 and facts.preview:
            body = PreviewPane(facts.preview)
        else:
            body = RowTable(facts.tables[place])
            body.activated.connect(self.wanted)
        self._layout.replaceWidget(self.body, body)
        self.body.hide()
        self.body.deleteLater()
        self.body = body

    @Slot()
    def _ask_to_show(self) -> None:
        if self.facts:
            self.wanted.emit(self.facts.id)

    @Slot()
    def _ask_to_save(self) -> None:
        self.save_wanted.emit(self.facts)


def _value_field(name: str, value: str) -> QLineEdit:
    """One line that can be scrolled and copied, however long the command or the path."""
    field = QLineEdit(value, readOnly=True, frame=False)
    field.setAccessibleName(name)
    field.setStyleSheet("QLineEdit { background: transparent; }")
    field.setToolTip(f"<qt>{html.escape(value)}</qt>")
    field.setCursorPosition(0)
    return field
