"""The log of faults in Scicase itself."""

import contextlib
import os
import time
import traceback

import scicase
from scicase.frontend.text import printable
from scicase_app.desktop.environment import users_folder

_LARGEST_LOG = 1 << 20


def log_path() -> str:
    return os.path.join(users_folder("XDG_STATE_HOME", ".local/state"), "scicase", "scicase.log")


def log_fault(error: BaseException) -> tuple[str, str]:
    """Return what to tell the user."""
    path, remedy = log_path(), "This is a fault in Scicase. Your stored runs are unharmed."
    with contextlib.suppress(OSError):
        os.makedirs(os.path.dirname(path), 0o700, exist_ok=True)
        if os.path.exists(path) and os.path.getsize(path) > _LARGEST_LOG:
            os.replace(path, path + ".old")
        with open(path, "a", encoding="utf-8", errors="backslashreplace") as log:
            log.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} Scicase {scicase.__version__}\n")
            traceback.print_exception(error, file=log)
        remedy += f" The details are in {printable(path)}"
    return f"Unexpected {type(error).__name__}: {printable(str(error)[:300])}", remedy
