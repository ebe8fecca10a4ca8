"""The version tree: each run below the one that it came from, with what changed."""

from collections.abc import Collection, Sequence

from PySide6.QtCore import QItemSelectionModel, QSignalBlocker, Qt, Signal, Slot
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from scicase import LogEntry, Run
from scicase.frontend.text import printable
from scicase.frontend.watching import log_entries
from scicase_app.text import run_text
from scicase_app.text.tree_lines import lines_of
from scicase_app.window.run.version_tree_painter import Look, RunPainter
from scicase_app.window.widgets.labels import Tone, as_tooltip, tone_of

_MARKS: dict[Tone, str] = {"good": "✓", "bad": "✗", "warning": "!", "neutral": "●"}
_Flag = QItemSelectionModel.SelectionFlag


class RunList(QListWidget):
    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Runs")
        self.setUniformItemSizes(True)
        self.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._runs: Sequence[Run] = ()
        self._chosen: Run | None = None
        self._found: Collection[str] | None = None
        self._unfolded: set[str] = set()  # UUIDs. What was seen stays, or rows would jump away.
        self._entries: list[LogEntry] = []
        self._rows: list[tuple[str, str]] = []
        self._painter = RunPainter(self)
        self.setItemDelegate(self._painter)
        self.currentRowChanged.connect(self._row_changed)
        self.itemClicked.connect(self._open)
        self.itemActivated.connect(self._open)

    @property
    def selected(self) -> list[str]:
        """The ids of the selected runs, oldest first."""
        rows = (index.row() for index in self.selectedIndexes())
        ids = {run.id for row in rows for run in self._entries[row].runs}
        return [run.id for run in self._runs if run.id in ids]

    def show_runs(
        self, runs: Sequence[Run], chosen: Run | None, found: Collection[str] | None
    ) -> None:
        selected = (
            self.selected if chosen and self._chosen and chosen.uuid == self._chosen.uuid else []
        )
        self._runs, self._chosen, self._found = runs, chosen, found
        if chosen:
            self._unfolded.add(chosen.uuid)
        kept = [run.id for run in runs if run.uuid in self._unfolded]
        self._entries = entries = log_entries(runs, kept, only=found)
        self._painter.looks = [
            Look(
                lines,
                *_mark(entry),
                byline=_byline(entry),
                is_fold=entry.fold is not None,
                is_wanted=found is None or entry.runs[0].id in found,
            )
            for entry, lines in zip(entries, lines_of(entries), strict=True)
        ]
        with QSignalBlocker(self):
            self._fill([(_text(entry), _tip(entry)) for entry in entries])
            for row, entry in enumerate(entries):
                index, is_single = self.model().index(row, 0), entry.fold is None
                if is_single and entry.runs[0] is chosen and self.currentRow() != row:
                    self.selectionModel().setCurrentIndex(
                        index, _Flag.Select if selected else _Flag.ClearAndSelect
                    )
                elif is_single and entry.runs[0].id in selected:
                    self.selectionModel().select(index, _Flag.Select)
        self.viewport().update()

    @Slot()
    def fold(self) -> None:
        self._unfolded.clear()
        self.clearSelection()
        self.show_runs(self._runs, self._chosen, self._found)

    def _fill(self, rows: list[tuple[str, str]]) -> None:
        if rows != self._rows:
            self._rows, scrolled = rows, self.verticalScrollBar().value()
            self.clear()
            for text, tip in rows:
                QListWidgetItem(text, self).setToolTip(as_tooltip(tip))
            self.verticalScrollBar().setValue(scrolled)

    @Slot(int)
    def _row_changed(self, row: int) -> None:
        if row >= 0 and self._entries[row].fold is None:
            self._chosen = self._entries[row].runs[0]
            self.chosen.emit(self._chosen)

    @Slot(QListWidgetItem)
    def _open(self, item: QListWidgetItem) -> None:
        entry = self._entries[self.row(item)]
        if entry.fold:
            self._unfolded.update(run.uuid for run in entry.runs)
            self.clearSelection()
            self.show_runs(self._runs, self._chosen, self._found)
        else:
            self.chosen.emit(entry.runs[0])  # Another page may be in front of it.


def _text(entry: LogEntry) -> str:
    run = entry.runs[0]
    if entry.fold:
        return f"{run_text.ids_of(entry)}\n{entry.change}"
    tags = run_text.tags(run)
    return f"{run.id}  {run_text.state(run)}{f'  [{tags}]' if tags else ''}\n{entry.change}"


def _byline(entry: LogEntry) -> str:
    note = printable(" ".join(entry.runs[0].annotations.get("note", "")[:200].split()))
    started = f"{entry.runs[-1].started.astimezone():%Y-%m-%d %H:%M}"
    return "  ·  ".join(filter(None, [started, run_text.authors_of(entry), note]))


def _tip(entry: LogEntry) -> str:
    tip = f"{_text(entry)[:1000]}\n{_byline(entry)}"
    return f"{tip}\nA click unfolds them." if entry.fold else tip


def _mark(entry: LogEntry) -> tuple[Tone, str]:
    run = entry.runs[0]
    if entry.fold:
        return "good" if entry.fold == "repeats" else "neutral", "+"
    tone = tone_of(run)
    if run.status == "running":
        return tone, "▶"
    if run.verdict == "unknown" and not run.exit_code:
        return tone, "≠"
    return tone, _MARKS[tone]
