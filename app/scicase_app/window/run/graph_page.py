"""The graph page: its bar, the canvas and the inspector, connected to the navigator."""

from PySide6.QtCore import Qt, Slot
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import (
    QFileDialog,
    QHBoxLayout,
    QLineEdit,
    QSplitter,
    QTabBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from scicase import Run
from scicase.frontend.diagrams import VIEWS, Facts, group_of
from scicase.frontend.text import printable
from scicase_app.parsing import notes
from scicase_app.window.backend.graph_client import GraphService
from scicase_app.window.backend.graph_protocol import Subject
from scicase_app.window.backend.input_bytes import preview_of
from scicase_app.window.backend.messages import Failure
from scicase_app.window.changes.editing import Editing
from scicase_app.window.changes.panels import ChangesBar, StepsPanel
from scicase_app.window.changes.planner import Planner
from scicase_app.window.graph.canvas import Canvas
from scicase_app.window.graph.inspector import Inspector
from scicase_app.window.graph.navigator import Arrival, Navigator
from scicase_app.window.graph.painting import MOST_STRAIGHT_LINKS
from scicase_app.window.graph.search_box import SearchBox
from scicase_app.window.run.notes_pane import NotesPane
from scicase_app.window.widgets.controls import column, having, named
from scicase_app.window.widgets.labels import plain_label
from scicase_app.window.widgets.path_field import ask_where_to_save

_VIEW_TIPS = (
    "The steps, with the files between them on the arrows and their software as badges",
    "Boxes and arrows, as the author would draw them",
    "Every process and file",
)
_EXPORTS = (
    "SVG (*.svg);;PDF (*.pdf);;PNG (*.png);;Graphviz (*.dot);;JSON (*.json);;"
    "PROV-JSON (*.prov.json)"
)
_CROWDED = "There are too many links to draw. Point at a node to see its own."


class GraphPage(QWidget):
    def __init__(self, service: GraphService) -> None:
        super().__init__()
        self.navigator = Navigator(service, self)
        self.planner = Planner(self.navigator, self)
        self.editing = Editing(self.planner, self)
        self.canvas = Canvas()
        self.notes = NotesPane(service)
        self.inspector = Inspector(self.notes)
        self.steps = StepsPanel(self.planner)
        self.changes = ChangesBar(self.planner)
        self.views = named(QTabBar(drawBase=False, expanding=False), "View of the graph")
        self.search = SearchBox()
        self.hidden = QLineEdit(placeholderText="Hide, such as *.log", clearButtonEnabled=True)
        self.hidden.setAccessibleName("Paths to hide")
        self.hidden.setToolTip("Globs, separated by spaces. Enter applies them")
        self.status = plain_label()
        self.buttons: dict[str, QToolButton] = {}
        self._run: Subject | None = None
        self._run_name = ""
        self._facts: Facts | None = None
        for view, tip in zip(VIEWS, _VIEW_TIPS, strict=True):
            self.views.setTabToolTip(self.views.addTab(view.capitalize()), tip)
        self._add_actions()
        self._lay_out()
        self._connect()

    def _add_actions(self) -> None:
        keys, navigator = QKeySequence.StandardKey, self.navigator
        for text, shortcut, slot, has_button in (
            ("Close all", QKeySequence("Ctrl+Home"), navigator.close_all, True),
            ("Fit", QKeySequence("Ctrl+0"), self.canvas.fit, True),
            ("Export…", QKeySequence("Ctrl+E"), self._export, True),
            ("Undo", QKeySequence(keys.Undo), navigator.undo, False),
            ("Redo", QKeySequence("Ctrl+Shift+Z"), navigator.redo, False),
            ("Search", QKeySequence(keys.Find), self._start_search, False),
        ):
            action = QAction(text, self)
            action.setShortcut(shortcut)
            action.setToolTip(f"{text.rstrip('…')} ({shortcut.toString()})")
            action.triggered.connect(slot)
            self.addAction(action)
            if has_button:
                self.buttons[text] = QToolButton()
                self.buttons[text].setDefaultAction(action)

    def _lay_out(self) -> None:
        bar = QHBoxLayout()
        bar.addWidget(self.views)
        bar.addSpacing(8)
        bar.addWidget(self.search, 3)
        bar.addWidget(self.hidden, 2)
        for button in self.buttons.values():
            bar.addWidget(button)
        side = QWidget()
        side.setLayout(column((self.inspector, 1), self.steps))
        splitter = having(QSplitter(Qt.Orientation.Horizontal), objectName="inspector")
        splitter.addWidget(self.canvas)
        splitter.addWidget(side)
        splitter.setCollapsible(0, False)
        splitter.setStretchFactor(0, 1)
        splitter.setSizes([800, 310])
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 6, 0, 0)
        layout.setSpacing(4)
        layout.addLayout(bar)
        layout.addWidget(splitter, 1)
        layout.addWidget(self.status)
        self._say("")

    def _connect(self) -> None:
        navigator = self.navigator
        self.views.currentChanged.connect(self._refresh)
        self.hidden.editingFinished.connect(self._refresh)
        self.hidden.textChanged.connect(self._unhide_when_cleared)
        self.search.textEdited.connect(navigator.search)
        self.search.picked.connect(self._reveal)
        self.canvas.chosen.connect(navigator.select)
        self.canvas.toggled.connect(navigator.toggle)
        self.canvas.wanted.connect(navigator.reveal)
        self.inspector.wanted.connect(self._reveal)
        self.inspector.save_wanted.connect(self._save)
        navigator.drawing.connect(self._drawing)
        navigator.arrived.connect(self._arrived)
        navigator.unavailable.connect(self._unavailable)
        navigator.selection_changed.connect(self.canvas.show_selection)
        navigator.facts_changed.connect(self._show_facts)
        navigator.found.connect(self.search.show_hits)
        self.canvas.dropped.connect(self.editing.drop)
        self.inspector.replace_wanted.connect(self.editing.replace)
        self.inspector.edit_wanted.connect(self.editing.edit_script)
        self.inspector.always_run_wanted.connect(self._mark)
        self.planner.changed.connect(self._show_marks)
        self.planner.draft_changed.connect(self._show_facts_again)

    def show_run(self, subject: Subject, run: Run) -> None:
        self._run, self._run_name = subject, run.id
        self.planner.show_run(subject.unit, run)
        self._refresh()

    @Slot()
    def _show_marks(self) -> None:
        self.canvas.show_marks(self.planner.outlook.marks)

    @Slot(object, object)
    def _mark(self, process: int, on: bool) -> None:
        self.navigator.ask("always_run", (process, on))
        self.navigator.select(self.navigator.selection)

    @Slot()
    def _refresh(self) -> None:
        if self._run:
            view, hide = VIEWS[self.views.currentIndex()], tuple(self.hidden.text().split())
            self.navigator.show(self._run._replace(view=view, hide=hide))

    @Slot(str)
    def _unhide_when_cleared(self, text: str) -> None:
        if not text:
            self._refresh()

    @Slot()
    def _drawing(self) -> None:
        self.search.show_hits(())
        self.canvas.show_message("Drawing…")
        self._say("")

    @Slot(object)
    def _unavailable(self, failure: Failure) -> None:
        self.canvas.show_message(f"{failure.problem}\n{failure.remedy}")

    @Slot(object)
    def _arrived(self, arrival: Arrival) -> None:
        self.canvas.arrive(arrival)
        self.canvas.show_selection(self.navigator.selection)
        self._say(_CROWDED if len(arrival.scene.routes) > MOST_STRAIGHT_LINKS else "")
        self._show_facts_again()

    @Slot()
    def _show_facts_again(self) -> None:
        self._show_facts(self._facts)

    @Slot(object)
    def _show_facts(self, facts: Facts | None) -> None:
        """An open group lists its members, since a large one draws only a few of them."""
        placed = self.canvas.layout_of.nodes.get(facts.id) if facts else None
        is_open = placed is not None and placed.node.state == "open"
        replacement = self.planner.draft.give.get(facts.input) if facts and facts.input else None
        self._facts = facts
        if facts and facts.input and facts.preview and replacement is not None:
            facts = facts._replace(preview=preview_of(facts.input, replacement))
        self.inspector.show_facts(facts, facts is None or placed is not None, members_first=is_open)
        if facts and facts.topic is not None and self._run and self.planner.run:
            self.notes.show_notes(self._run, facts.topic, notes.of(self.planner.run, facts.topic))

    @Slot(object)
    def _reveal(self, node: str) -> None:
        self.navigator.reveal(group_of(node))
        self.canvas.setFocus()

    @Slot()
    def _start_search(self) -> None:
        self.search.setFocus()
        self.search.selectAll()

    @Slot()
    def _export(self) -> None:
        if self._run:
            suggestion = f"{self._run_name}-{VIEWS[self.views.currentIndex()]}.svg"
            if path := ask_where_to_save(self, "Export what is shown", suggestion, _EXPORTS):
                self.navigator.export(path)

    @Slot(object)
    def _save(self, facts: Facts) -> None:
        path, _ = QFileDialog.getSaveFileName(self, "Save as", printable(facts.file_name or b""))
        if path:
            self.navigator.save(facts.id, path)

    def _say(self, text: str) -> None:
        self.status.setText(text)
        self.status.setVisible(bool(text))
