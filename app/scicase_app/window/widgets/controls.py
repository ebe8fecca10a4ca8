"""Buttons and layouts, declared in one line each."""

from collections.abc import Callable
from typing import TypeAlias, TypeVar

from PySide6.QtWidgets import (
    QApplication,
    QBoxLayout,
    QHBoxLayout,
    QLayout,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

Widget = TypeVar("Widget", bound=QWidget)
Part: TypeAlias = QWidget | QLayout | None
"""None is free space."""


def named(widget: Widget, name: str) -> Widget:
    """For screen readers."""
    widget.setAccessibleName(name)
    return widget


def having(widget: Widget, **properties: object) -> Widget:
    """Qt's constructors are typed with a class's own properties only, not with those it
    inherits."""
    for name, value in properties.items():
        if not widget.setProperty(name, value):
            raise AttributeError(name)
    return widget


def button(text: str, tip: str, slot: Callable[[], object], primary: bool = False) -> QPushButton:
    made = having(QPushButton(text, autoDefault=False), toolTip=tip)
    made.setProperty("primary", primary)
    made.clicked.connect(slot)
    return made


def copy_to_clipboard(text: str) -> None:
    QApplication.clipboard().setText(text)


def row(*parts: Part | tuple[Part, int], margin: int = 0) -> QBoxLayout:
    """A part may come with its share of the room."""
    return _filled(QHBoxLayout(), parts, margin)


def column(*parts: Part | tuple[Part, int], margin: int = 0) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts, margin)


def _filled(
    layout: QBoxLayout, parts: tuple[Part | tuple[Part, int], ...], margin: int
) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(6)
    for part, share in (part if isinstance(part, tuple) else (part, 0) for part in parts):
        if part is None:
            layout.addStretch(share or 1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, share)
        else:
            layout.addWidget(part, share)
    return layout
