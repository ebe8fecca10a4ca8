"""The log that SCICASE_DEBUG turns on. docs/recording.md shows how to read it.

The tracer's process cannot use this module, and sends its lines here through trace/debug_log.py.
"""

import contextlib
import os
import select
import sys
import threading

from scicase.text import printable

VARIABLE = "SCICASE_DEBUG"
PREFIX = "scicase-debug: "

_writing = threading.Lock()
_unwritable: set[str] = set()


def is_on() -> bool:
    """Whether lines are logged. Ask once before a loop, or before costly work on a line."""
    return os.environ.get(VARIABLE, "") not in ("", "0")


def log(text: str) -> None:
    """Log one line, if the log is on. It is made printable here, and a failure is never raised.

    Users attach the log to reports, so leave out variables' values and programs' arguments.
    """
    if not is_on():
        return
    setting = os.environ.get(VARIABLE, "")
    with _writing:
        if "/" in setting and setting not in _unwritable:
            try:
                _append(setting, text)
                return
            except OSError as error:
                _unwritable.add(setting)
                _print(f"cannot write to {setting} ({error.strerror}), so the log goes here")
        _print(text)


def _line(text: str) -> bytes:
    return f"{PREFIX}{printable(text)}\n".encode()


def _append(path: str, text: str) -> None:
    """Open the file anew for each line, so that nothing has to close it."""
    descriptor = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT | os.O_NONBLOCK, 0o600)
    try:
        _write(descriptor, _line(text))
    finally:
        os.close(descriptor)


def _print(text: str) -> None:
    # If we were started without standard error, descriptor 2 may by now be a file of the store.
    if sys.__stderr__ is not None:
        with contextlib.suppress(OSError):
            _write(2, _line(text))


def _write(descriptor: int, data: bytes) -> None:
    while data:
        try:
            data = data[os.write(descriptor, data) :]
        except BlockingIOError:
            select.select([], [descriptor], [])
