"""Text on screen. Users' text is never taken for markup."""

from typing import Literal

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QFrame, QLabel, QVBoxLayout

from scicase import Run

Tone = Literal["good", "bad", "warning", "neutral"]

# Used as translucent tints and as marks, so they suit light and dark desktops alike.
COLOURS: dict[Tone, QColor] = {
    "good": QColor("#2e9e57"),
    "bad": QColor("#d9443a"),
    "warning": QColor("#d99100"),
    "neutral": QColor("#3b82c4"),
}
MARKS: dict[Tone, str] = {"good": "✓", "bad": "✗", "warning": "!", "neutral": "●"}


def tone_of(run: Run) -> Tone:
    if run.verdict:
        return "good" if run.verdict == "repeatable" else "bad"
    return "warning" if run.status == "interrupted" or run.exit_code else "neutral"


def plain_label(text: str = "", bold: bool = False) -> QLabel:
    label = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
    label.setText(text)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setMinimumWidth(1)  # Or one long path would widen the window.
    font = label.font()
    font.setBold(bold)
    label.setFont(font)
    return label


class Banner(QFrame):
    """A headline with detail below it, on a tint."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.headline = plain_label(bold=True)
        self.detail = plain_label()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(14, 10, 14, 10)
        layout.setSpacing(4)
        layout.addWidget(self.headline)
        layout.addWidget(self.detail)

    def say(self, tone: Tone, headline: str, detail: str) -> None:
        colour = COLOURS[tone]
        tint = f"rgba({colour.red()}, {colour.green()}, {colour.blue()}, 36)"
        self.setStyleSheet(
            f"#banner {{ background: {tint}; border-left: 4px solid {colour.name()}; }}"
        )
        self.headline.setText(headline)
        self.detail.setText(detail)
        self.detail.setVisible(bool(detail))
        self.show()
