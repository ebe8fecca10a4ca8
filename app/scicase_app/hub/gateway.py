"""Takes a token out of the path before anything else sees it, and logs each request."""

import logging
import re
import time
from collections.abc import Iterable
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from scicase.frontend.text import printable

API = "/api/v1/-/"
_NOUNS = "about|search|project|record|container|objects|copy|request|job"
_API = re.compile(rf"/+api/+v1/+((?!({_NOUNS})(/|\Z))(?P<token>[^/]*)/?)?(?P<rest>.*)", re.S)
_SECRET = re.compile(r"(sch_|copy-)[0-9a-f]{8,}|(?<=/api/v1/)(?!-/)[^/\s]+")
_log = logging.getLogger("scicase.hub")


class ScrubbedFormatter(logging.Formatter):
    """For a token in the wrong place, and for the web server's own messages."""

    def format(self, record: logging.LogRecord) -> str:
        return _SECRET.sub("(secret)", super().format(record))


class Gateway:
    def __init__(self, application: WSGIApplication) -> None:
        self._application = application

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        environ.pop("REQUEST_URI", None)
        if found := _API.fullmatch(environ["PATH_INFO"]):
            environ["PATH_INFO"] = API + found["rest"].removesuffix("/")
            if found["token"] not in (None, "", "-"):
                environ.setdefault("HTTP_AUTHORIZATION", f"Bearer {found['token']}")
        path, start = printable(environ["PATH_INFO"].encode("latin-1")[:300]), time.monotonic()

        def logged(status: str, headers: list[tuple[str, str]], exc_info: Any = None) -> Any:
            asked = environ["REMOTE_ADDR"], environ["REQUEST_METHOD"], path
            _log.info("%s %s %s %s %.3f s", *asked, status[:3], time.monotonic() - start)
            return start_response(status, headers, exc_info)

        return self._application(environ, logged)
