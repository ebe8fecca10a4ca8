"""Hands a stored file to the desktop."""

import os
import shutil
import tempfile
import time

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices

from scicase.frontend.text import printable
from scicase_app.desktop.environment import users_folder

_KEPT_SECONDS = 7 * 24 * 3600  # The other program may still have it open when Scicase closes.


def place_for_opening(path: str) -> str:
    cache = os.path.join(users_folder("XDG_CACHE_HOME", ".cache"), "scicase")
    os.makedirs(cache, 0o700, exist_ok=True)
    for old in os.scandir(cache):
        if time.time() - old.stat().st_mtime > _KEPT_SECONDS:
            shutil.rmtree(old.path, ignore_errors=True)
    name = printable(os.path.basename(path))
    if name.endswith(".desktop"):
        name += ".txt"  # The desktop would run such a file rather than show it.
    return os.path.join(tempfile.mkdtemp(dir=cache), name)


def open_with_desktop(path: str) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(path))
