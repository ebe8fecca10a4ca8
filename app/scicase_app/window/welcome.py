"""The first page: start an experiment, open a sciunit, or try the example."""

from PySide6.QtCore import QSize, Qt, Signal, Slot
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QCommandLinkButton, QLabel, QListWidget, QListWidgetItem, QWidget

from scicase_app.bundled import resource
from scicase_app.window.appearance import icon
from scicase_app.window.recent import Recent
from scicase_app.window.widgets.controls import column, named, row
from scicase_app.window.widgets.labels import plain_label

_WAYS = {
    "new": ("New experiment", "Run a script once, and keep all that it needs."),
    "open": ("Open a sciunit", "A sciunit is a named set of runs."),
    "example": ("Try the example", "Four steps that simulate predators and prey."),
}


class WelcomePage(QWidget):
    unit_wanted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._names: list[str] = []
        self.buttons = {name: QCommandLinkButton(*words) for name, words in _WAYS.items()}
        self.recent = named(QListWidget(), "Recent sciunits")
        self.recent.setCursor(Qt.CursorShape.PointingHandCursor)
        self.recent.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.recent.itemClicked.connect(self._open)
        self.recent.itemActivated.connect(self._open)
        logo = QLabel()
        logo.setPixmap(
            QIcon(str(resource("icons", "scicase.svg"))).pixmap(
                QSize(64, 64), self.devicePixelRatio()
            )
        )
        words = column(
            plain_label("Scicase", bold=True, wrap=False, scale=2.2),
            plain_label(
                "Record an experiment once. Repeat it whole, in part, or with other inputs.",
                wrap=False,
                faint=True,
            ),
        )
        words.setSpacing(0)
        self._recent = QWidget()
        self._recent.setLayout(column(plain_label("Recent", bold=True), self.recent))
        for way in self.buttons.values():
            way.setIconSize(QSize(26, 26))
            way.setFixedHeight(self.fontMetrics().height() * 2 + 36)
        choices = row((column(*self.buttons.values()), 1), (self._recent, 1))
        choices.setSpacing(28)
        card = QWidget()
        card.setFixedWidth(self.fontMetrics().height() * 48)
        hint = plain_label(
            "You can also drop a script or a .sciunit file on this window.", faint=True
        )
        layout = column(row(logo, words, None), choices, hint)
        layout.setSpacing(24)
        card.setLayout(layout)
        self.setLayout(column((None, 2), row(None, card, None), (None, 3)))
        self.tint_icons()

    def tint_icons(self) -> None:
        for name, way in self.buttons.items():
            way.setIcon(icon(name))

    def show_recent(self, units: list[Recent]) -> None:
        self._names = [unit.name for unit in units]
        self._recent.setVisible(bool(units))
        self.recent.clear()
        for unit in units:
            item = QListWidgetItem(f"{unit.title}\n{unit.detail}", self.recent)
            item.setSizeHint(QSize(0, self.fontMetrics().height() * 2 + 14))

    @Slot(QListWidgetItem)
    def _open(self, item: QListWidgetItem) -> None:
        self.unit_wanted.emit(self._names[self.recent.row(item)])
