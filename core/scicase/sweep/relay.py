"""The Dask task: it starts the far end of a repeat, and relays its bytes through two queues.

So all goes by way of the scheduler, and a worker need not be able to reach the user's machine.
"""

import contextlib
import os
import select
import socket
import subprocess
import tempfile
import threading
import uuid
from collections.abc import Callable
from typing import Any

from distributed import Queue, get_worker

from scicase.subprocesses import last_words, python_command

AHEAD = 16  # So many blocks may wait in the scheduler's memory.
PATIENCE_SECONDS = 120  # After so long without a sign of life, the other side counts as gone.
_SIGN_OF_LIFE_SECONDS, _BLOCK = 10, 1 << 20


def forward(source: socket.socket, put: Callable[[bytes | None], object]) -> None:
    """Up to the end, which goes as no bytes. None goes as a sign of life."""
    waiting = select.poll()
    waiting.register(source, select.POLLIN)
    while True:
        try:
            data = source.recv(_BLOCK) if waiting.poll(_SIGN_OF_LIFE_SECONDS * 1000) else None
        except OSError:
            data = b""
        put(data)
        if data == b"":
            return


def hang_up(connection: socket.socket, how: int = socket.SHUT_RDWR) -> None:
    with contextlib.suppress(OSError):
        connection.shutdown(how)


def relay(name: str) -> str:
    """Return why it ended. Dask starts it anew if its worker dies, so each attempt has a name."""
    worker, attempt = get_worker(), f"{name}-{uuid.uuid4().hex}"
    home = os.environ.get("SCICASE_WORKER_HOME") or os.path.join(worker.local_directory, "scicase")
    up, down = (Queue(key, maxsize=AHEAD) for key in (name, attempt))
    ours, theirs = socket.socketpair()
    with contextlib.closing(up), contextlib.closing(down), ours, tempfile.TemporaryFile() as errors:
        with theirs:
            child = subprocess.Popen(
                python_command("scicase.remote.server"),
                stdin=theirs.fileno(),
                stdout=theirs.fileno(),
                stderr=errors,
                env=os.environ | {"SCICASE_HOME": home},
                start_new_session=True,
            )
        feeder = threading.Thread(target=_feed, args=[down, ours], daemon=True)
        try:
            up.put([attempt, str(worker.name)], PATIENCE_SECONDS)
            feeder.start()
            forward(ours, lambda data: up.put([attempt, data], PATIENCE_SECONDS))
            feeder.join()
        finally:
            hang_up(ours)
            status = child.wait()
        return last_words(status, errors)


def _feed(down: Any, connection: socket.socket) -> None:
    with contextlib.suppress(OSError):
        while (data := down.get(PATIENCE_SECONDS)) != b"":
            with contextlib.suppress(OSError):
                connection.sendall(data or b"")
    hang_up(connection, socket.SHUT_WR)
