"""The server's process: waitress, the queue of repeats, and the upkeep."""

import fcntl
import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from urllib.parse import urlsplit

from django.conf import settings
from django.core.handlers.wsgi import WSGIHandler
from waitress.server import BaseWSGIServer, create_server

from scicase import UsageError
from scicase.frontend.text import printable
from scicase_app.hub import jobs, upkeep
from scicase_app.hub.gateway import Gateway, ScrubbedFormatter

_THREADS = 12


def serve(port: int, on_listening: Callable[[str], None]) -> None:
    options = settings.HUB
    gc.set_threshold(10_000, 10, 10)  # A command collects rarely, but this process is to last.
    handler = logging.StreamHandler()
    handler.setFormatter(ScrubbedFormatter("%(asctime)s %(levelname)s %(message)s"))
    logging.basicConfig(level=logging.INFO, handlers=[handler])
    for noisy in ("django.request", "waitress.queue"):
        logging.getLogger(noisy).setLevel(logging.ERROR)
    with open(os.path.join(options.data, "server.lock"), "w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            problem = f"A hub is already serving {printable(options.data)}."
            raise UsageError(problem, "Stop that one first.") from None
        server = _listening(port, options.url)
        for work in (jobs.QUEUE.work, upkeep.keep_up):
            threading.Thread(target=work, daemon=True).start()
        signal.signal(signal.SIGTERM, lambda number, frame: sys.exit())
        on_listening(f"http://127.0.0.1:{server.getsockname()[1]}")
        server.run()


def _listening(port: int, url: str) -> BaseWSGIServer:
    parts = urlsplit(url)
    try:
        server = create_server(
            Gateway(WSGIHandler()),
            host="127.0.0.1",
            port=port,
            threads=_THREADS,
            connection_limit=500,
            asyncore_use_poll=True,
            max_request_body_size=settings.LARGEST_BODY,
            ident="Scicase",
            url_scheme=parts.scheme or "http",
            url_prefix=parts.path,
            trusted_proxy="127.0.0.1" if url else None,
            trusted_proxy_headers={"x-forwarded-for"} if url else set(),
        )
    except OSError as error:
        problem = f"Cannot listen on port {port}: {error.strerror}."
        raise UsageError(problem, "Choose another with --port.") from None
    assert isinstance(server, BaseWSGIServer)
    return server
