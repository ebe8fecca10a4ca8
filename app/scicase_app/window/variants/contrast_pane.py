"""How one file differs between two runs: as a diff, as cells, or as two pictures."""

from PySide6.QtGui import QColor, QFontDatabase, QSyntaxHighlighter, QTextCharFormat
from PySide6.QtWidgets import QHeaderView, QPlainTextEdit, QStackedWidget, QWidget

from scicase import Cell, Contrast, Preview
from scicase_app.text.diff_text import change_cells
from scicase_app.window.variants.sheet_view import SheetView
from scicase_app.window.widgets.controls import column, named
from scicase_app.window.widgets.labels import COLOURS, ElidedLabel, Tone, plain_label
from scicase_app.window.widgets.models import RowModel, plain_table

_TONES: dict[str, Tone] = {"+": "good", "-": "bad", "@": "neutral"}


class _Tints(QSyntaxHighlighter):
    def highlightBlock(self, text: str) -> None:
        if text[:1] in _TONES:
            tint, look = QColor(COLOURS[_TONES[text[0]]]), QTextCharFormat()
            tint.setAlpha(55)
            look.setBackground(tint)
            self.setFormat(0, self.currentBlock().length(), look)


class ContrastPane(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.title = ElidedLabel(bold=True)
        self.summary = plain_label()
        self.text = named(QPlainTextEdit(readOnly=True), "Differences")
        self.text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.text.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self._tints = _Tints(self.text.document())
        self.cells = RowModel(self, ("Row", "Column", "", ""))
        table = plain_table(self.cells, "Cells that differ")
        table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.pictures = SheetView("Pictures side by side")
        self._pages = {"none": QWidget(), "text": self.text, "table": table, "image": self.pictures}
        self._stack = QStackedWidget()
        for page in self._pages.values():
            self._stack.addWidget(page)
        self.setLayout(column(self.title, self.summary, (self._stack, 1)))

    def say(self, title: str, words: str) -> None:
        self.title.set_text(title)
        self.summary.setText(words)
        self._stack.setCurrentIndex(0)

    def show_contrast(self, title: str, runs: tuple[str, str], found: Contrast) -> None:
        self.say(title, found.summary)
        self.text.setPlainText("\n".join(found.lines))
        self.cells.titles = ("Row", "Column", *runs)
        self.cells.show([change_cells(change) for change in found.cells])
        pictures = [
            Cell(run=run, path=title, preview=Preview("image", image=image))
            for run, image in zip(runs, found.images, strict=False)
        ]
        if found.lines or found.cells or pictures:
            self._stack.setCurrentWidget(self._pages[found.kind])
        self.pictures.show_cells([""] if pictures else [], runs[: len(pictures)], [pictures])
