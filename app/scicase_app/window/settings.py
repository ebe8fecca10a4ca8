"""What the window remembers from one start to the next."""

import os

from PySide6.QtCore import QByteArray, QSettings, QSize
from PySide6.QtWidgets import QMainWindow, QSplitter

from scicase_app.desktop.environment import users_folder
from scicase_app.window.appearance import SCHEMES, Scheme

_FIRST_SIZE = QSize(1400, 860)


class Settings:
    def __init__(self) -> None:
        path = os.path.join(users_folder("XDG_CONFIG_HOME", ".config"), "scicase", "window.ini")
        self._store = QSettings(path, QSettings.Format.IniFormat)

    @property
    def scheme(self) -> Scheme:
        return next(
            (scheme for scheme in SCHEMES if scheme == self._store.value("scheme")), "system"
        )

    @scheme.setter
    def scheme(self, scheme: Scheme) -> None:
        self._store.setValue("scheme", scheme)

    def restore_layout(self, window: QMainWindow) -> None:
        geometry = self._store.value("geometry")
        if not (isinstance(geometry, QByteArray) and window.restoreGeometry(geometry)):
            window.resize(_FIRST_SIZE.boundedTo(window.screen().availableSize() - QSize(8, 40)))
        for splitter in window.findChildren(QSplitter):
            if isinstance(
                state := self._store.value(f"splitters/{splitter.objectName()}"), QByteArray
            ):
                splitter.restoreState(state)

    def save_layout(self, window: QMainWindow) -> None:
        self._store.setValue("geometry", window.saveGeometry())
        for splitter in window.findChildren(QSplitter):
            self._store.setValue(f"splitters/{splitter.objectName()}", splitter.saveState())
        self._store.sync()
