"""The drawings of records, each made once."""

import contextlib
import os
import threading
import time

from scicase import NotFoundError
from scicase.frontend.files import save_file
from scicase.frontend.hosting import summary_svg
from scicase_app.hub import storage
from scicase_app.hub.models import Record

_SECONDS_TO_RETRY = 600
_drawing = threading.Semaphore(2)


def graph_of(record: Record) -> bytes:
    path = storage.folder_of(record.project.owner, "graphs", f"{record.id}.svg")
    if (svg := _kept(path)) is None:
        with _drawing:
            if (svg := _kept(path)) is None:
                svg = summary_svg(storage.run_of(record)) or b""  # A failure is kept a while.
                os.makedirs(os.path.dirname(path), exist_ok=True)
                save_file(path, [svg])
    if not svg:
        raise NotFoundError("Its graph cannot be drawn here.", "Open the record in Scicase.")
    return svg


def _kept(path: str) -> bytes | None:
    with contextlib.suppress(FileNotFoundError), open(path, "rb") as file:
        is_stale = os.fstat(file.fileno()).st_mtime < time.time() - _SECONDS_TO_RETRY
        return file.read() or (None if is_stale else b"")
    return None
