"""Light and dark, and the icons that follow them."""

from typing import Literal

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication

from scicase_app.bundled import resource

Scheme = Literal["system", "light", "dark"]
SCHEMES: tuple[Scheme, ...] = ("system", "light", "dark")

_Role = QPalette.ColorRole
_ICON_PIXELS = 72  # Sharp at up to four times the usual density.
_ACCENT = "#2468ad"
_COLOURS = {  # Light, then dark.
    _Role.Window: ("#f3f4f6", "#2b2d31"),
    _Role.Button: ("#f3f4f6", "#383b41"),
    _Role.Base: ("#ffffff", "#1e2023"),
    _Role.AlternateBase: ("#f7f8fa", "#25272b"),
    _Role.ToolTipBase: ("#ffffff", "#383b41"),
    _Role.Mid: ("#c9cdd3", "#4a4e55"),
    _Role.PlaceholderText: ("#666e79", "#9aa1ab"),
    _Role.Highlight: (_ACCENT, "#3a7fc4"),
    _Role.Accent: (_ACCENT, "#3a7fc4"),
    _Role.HighlightedText: ("#ffffff", "#ffffff"),
    **dict.fromkeys(
        (_Role.WindowText, _Role.Text, _Role.ButtonText, _Role.ToolTipText), ("#1c2430", "#e6e8eb")
    ),
}
_STYLE = f"""
QPushButton[primary="true"] {{
    background: {_ACCENT}; color: white; border: 1px solid {_ACCENT};
    border-radius: 3px; padding: 4px 14px;
}}
QPushButton[primary="true"]:hover, QPushButton[primary="true"]:focus {{ background: #2f7ccb; }}
QPushButton[primary="true"]:disabled {{
    background: palette(mid); border-color: palette(mid); color: palette(placeholder-text);
}}
QCheckBox::indicator:unchecked, QTableView::indicator:unchecked {{
    width: 12px; height: 12px; border: 1px solid palette(placeholder-text); border-radius: 2px;
}}
QTabBar::tab {{
    padding: 5px 12px; color: palette(placeholder-text); border-bottom: 2px solid transparent;
}}
QTabBar::tab:selected {{ color: palette(text); border-bottom-color: palette(highlight); }}
QTabBar::tab:hover {{ color: palette(text); }}
QTabBar::tab:disabled {{ color: palette(mid); }}
QToolBar {{ border: none; border-bottom: 1px solid palette(mid); padding: 2px 4px; spacing: 2px; }}
"""


def apply_scheme(scheme: Scheme) -> None:
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    follows_dark = application.styleHints().colorScheme() == Qt.ColorScheme.Dark
    is_dark = scheme == "dark" or (scheme == "system" and follows_dark)
    palette = QPalette(
        QColor(_COLOURS[_Role.Button][is_dark]), QColor(_COLOURS[_Role.Window][is_dark])
    )
    for role, colours in _COLOURS.items():
        palette.setColor(role, QColor(colours[is_dark]))
    for role in (_Role.WindowText, _Role.Text, _Role.ButtonText):
        palette.setColor(
            QPalette.ColorGroup.Disabled, role, QColor("#777d86" if is_dark else "#9aa1ab")
        )
    application.setStyleSheet("")  # While a sheet is set, widgets keep their old colours.
    application.setStyle("Fusion")
    application.setPalette(palette)
    application.setStyleSheet(_STYLE)


def icon(name: str) -> QIcon:
    ink = QApplication.palette().color(_Role.WindowText).name()
    drawing = resource("icons", f"{name}.svg").read_bytes().replace(b"currentColor", ink.encode())
    pixmap = QPixmap(_ICON_PIXELS, _ICON_PIXELS)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        QSvgRenderer(QByteArray(drawing)).render(painter)
    return QIcon(pixmap)
