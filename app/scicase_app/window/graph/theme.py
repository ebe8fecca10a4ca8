"""The canvas's colours and fonts, which follow the desktop's light or dark."""

from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPalette

from scicase.frontend.diagrams import COLOURS as PAPER_COLOURS
from scicase.frontend.diagrams import SMALL, Hue, Metrics

_PIXELS = 13


def canvas_font(base: QFont, small: bool = False) -> QFont:
    font = QFont(base)
    font.setPixelSize(round(_PIXELS * SMALL) if small else _PIXELS)
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)  # Widths then scale evenly.
    return font


def measure(base: QFont) -> Metrics:
    metrics = QFontMetricsF(canvas_font(base))
    characters = [*map(chr, range(32, 256)), "…"]
    return Metrics(
        {c: metrics.horizontalAdvance(c) for c in characters}, metrics.averageCharWidth() * 1.1
    )


def mix(a: QColor, b: QColor, share: float) -> QColor:
    """`share` of a, and the rest of b."""
    channels = zip((a.red(), a.green(), a.blue()), (b.red(), b.green(), b.blue()), strict=True)
    red, green, blue = (round(x * share + y * (1 - share)) for x, y in channels)
    return QColor(red, green, blue)


class Theme:
    def __init__(self, palette: QPalette, font: QFont) -> None:
        self.background = palette.color(QPalette.ColorRole.Base)
        self.accent = palette.color(QPalette.ColorGroup.Active, QPalette.ColorRole.Highlight)
        self.ink = palette.color(QPalette.ColorRole.Text)
        self.faint_ink = mix(self.ink, self.background, 0.68)
        self.link = mix(self.ink, self.background, 0.66)
        self.faint_link = mix(self.ink, self.background, 0.36)
        self.font, self.small_font = canvas_font(font), canvas_font(font, small=True)
        is_dark = self.background.lightness() < 128
        self.fill: dict[Hue, QColor] = {}
        self.outline: dict[Hue, QColor] = {}
        for role, (fill, outline) in PAPER_COLOURS.items():
            self.fill[role] = (
                mix(QColor(outline), self.background, 0.28) if is_dark else QColor(fill)
            )
            self.outline[role] = QColor(outline).lighter(125 if is_dark else 100)
