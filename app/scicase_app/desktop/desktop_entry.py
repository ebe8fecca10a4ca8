"""Puts Scicase into the user's applications menu, with its icon and its file type."""

import contextlib
import os
import re
import shutil
import subprocess
import sys

from scicase import UsageError
from scicase.frontend.text import printable
from scicase_app.bundled import packaged, resource
from scicase_app.desktop.environment import users_folder

APP_ID = "org.scicase.Scicase"
_PLACES = {
    f"{APP_ID}.desktop": "applications",
    f"{APP_ID}.xml": "mime/packages",
    f"{APP_ID}.metainfo.xml": "metainfo",
    f"{APP_ID}.svg": "icons/hicolor/scalable/apps",
}


def install() -> list[str]:
    """Return the files that were written."""
    written = []
    try:
        for name, path in _destinations().items():
            source = resource("icons", "scicase.svg") if name.endswith(".svg") else packaged(name)
            command = b"Exec=%s -P -m scicase_app " % os.fsencode(_quoted(sys.executable))
            os.makedirs(os.path.dirname(path), exist_ok=True)
            with open(path, "wb") as file:
                file.write(source.read_bytes().replace(b"Exec=scicase ", command))
            written.append(path)
    except OSError as error:
        problem = f"Cannot write {printable(path)}: {error.strerror}."
        raise UsageError(problem, "Make that folder writable, or set XDG_DATA_HOME.") from None
    _refresh_caches()
    return written


def uninstall() -> list[str]:
    """Return the files that were removed."""
    removed = []
    for path in _destinations().values():
        with contextlib.suppress(FileNotFoundError):
            os.unlink(path)
            removed.append(path)
    _refresh_caches()
    return removed


def _data_folder() -> str:
    return users_folder("XDG_DATA_HOME", ".local/share")


def _destinations() -> dict[str, str]:
    return {name: os.path.join(_data_folder(), place, name) for name, place in _PLACES.items()}


def _quoted(word: str) -> str:
    """For an Exec key, whose backslashes are read twice."""
    return '"' + re.sub(r'["`$\\]', r"\\\g<0>", word).replace("\\", "\\\\").replace("%", "%%") + '"'


def _refresh_caches() -> None:
    for tool, place in (
        ("update-mime-database", "mime"),
        ("update-desktop-database", "applications"),
    ):
        if shutil.which(tool):
            subprocess.run([tool, os.path.join(_data_folder(), place)], capture_output=True)
