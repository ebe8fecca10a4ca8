"""Text on screen. Users' text is never taken for markup."""

import html
from collections.abc import Sequence
from typing import Literal

from PySide6.QtCore import Qt, Slot
from PySide6.QtGui import QColor, QPalette, QResizeEvent
from PySide6.QtWidgets import QFrame, QLabel, QSizePolicy, QToolButton, QWidget

from scicase import Run
from scicase_app.window.widgets.controls import column, having, row

Tone = Literal["good", "bad", "warning", "neutral"]

# Used as translucent tints and as marks, so they suit light and dark desktops alike.
COLOURS: dict[Tone, QColor] = {
    "good": QColor("#25894b"),
    "bad": QColor("#cf3d33"),
    "warning": QColor("#b87400"),
    "neutral": QColor("#2f74b8"),
}
VERDICT_TONES: dict[str, Tone] = {
    "repeatable": "good",
    "reproducible": "good",
    "non-repeatable": "bad",
}


def tone_of(run: Run) -> Tone:
    if run.verdict in VERDICT_TONES:
        return VERDICT_TONES[run.verdict or ""]
    return "warning" if run.status == "interrupted" or run.exit_code else "neutral"


def as_tooltip(text: str) -> str:
    return f"<qt>{html.escape(text).replace(chr(10), '<br>')}</qt>"


def plain_label(
    text: str = "", bold: bool = False, wrap: bool = True, faint: bool = False, scale: float = 1
) -> QLabel:
    label = QLabel(wordWrap=wrap, textFormat=Qt.TextFormat.PlainText)
    label.setText(text)
    _style(label, bold, faint, scale)
    if wrap:
        label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        label.setMinimumWidth(1)  # Or one long path would widen the window.
    return label


def _style(label: QLabel, bold: bool, faint: bool, scale: float) -> None:
    font = label.font()
    font.setBold(bold)
    if font.pointSizeF() > 0:
        font.setPointSizeF(font.pointSizeF() * scale)
    label.setFont(font)
    if faint:
        label.setForegroundRole(QPalette.ColorRole.PlaceholderText)


class ElidedLabel(QLabel):
    """One line, however long the text. The tooltip has all of it."""

    def __init__(self, bold: bool = False, faint: bool = False, scale: float = 1) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.full_text = ""
        _style(self, bold, faint, scale)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def set_text(self, text: str) -> None:
        self.full_text = text
        self.setText(self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, self.width()))
        self.setToolTip("" if self.text() == text else as_tooltip(text))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.set_text(self.full_text)


class Banner(QFrame):
    """A headline on a tint. Its details take one line until More is pressed."""

    def __init__(self, *buttons: QWidget) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.headline = plain_label(bold=True)
        self.brief = ElidedLabel()
        self.detail = plain_label()
        self.more = having(
            QToolButton(autoRaise=True), text="More", checkable=True, toolTip="Show all of it"
        )
        self.more.toggled.connect(self._fold)
        words = column(self.headline, self.brief, self.detail)
        words.setSpacing(1)
        layout = row((words, 1), self.more, *buttons)
        layout.setContentsMargins(12, 6, 8, 6)
        self.setLayout(layout)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.hide()

    def say(
        self, tone: Tone, headline: str, details: Sequence[str] = (), unfolded: bool = False
    ) -> None:
        colour = COLOURS[tone]
        tint = f"rgba({colour.red()}, {colour.green()}, {colour.blue()}, 38)"
        self.setStyleSheet(
            f"#banner {{ background: {tint}; border-left: 4px solid {colour.name()}; }}"
        )
        self.headline.setText(headline)
        self.brief.set_text(" ".join(details))
        self.detail.setText("\n".join(details))
        self.more.setChecked(unfolded)
        self.more.setVisible(not unfolded and (len(details) > 1 or len(self.brief.full_text) > 100))
        self._fold()
        self.show()

    @Slot()
    def _fold(self) -> None:
        has_any = bool(self.detail.text())
        self.brief.setVisible(has_any and not self.more.isChecked())
        self.detail.setVisible(has_any and self.more.isChecked())
