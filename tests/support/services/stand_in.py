"""A web server on loopback, whose routes are methods, and that can be made to misbehave."""

import json
import re
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

TOKEN = "right-token"


def route(method, pattern, signed_in=True):
    def mark(function):
        function.route = method, re.compile(pattern), signed_in
        return function

    return mark


class StandIn:
    """A fault is (method, part of the path, what): a status, or "drop", "drop-after", "cut" or "hang"."""

    authorization = f"Bearer {TOKEN}"
    prefix = ""

    def __init__(self):
        self.faults, self.requests, self.corrupts = [], [], False
        handler = type("Handler", (_Handler,), {"stand_in": self})
        # The second has another origin, as a host for uploads or storage has.
        self._servers = [ThreadingHTTPServer(("127.0.0.1", 0), handler) for _ in range(2)]
        self.origin, self.storage = (f"http://127.0.0.1:{s.server_port}" for s in self._servers)
        self.url = self.origin + self.prefix
        for server in self._servers:
            threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()

    def close(self):
        for server in self._servers:
            server.shutdown()
            server.server_close()

    def received(self, data):
        return data[:-1] + bytes([data[-1] ^ 1]) if self.corrupts else data

    def answer(self, request):
        for function in vars(type(self)).values():
            method, pattern, signed_in = getattr(function, "route", (None, None, None))
            if method == request.command and (found := pattern.fullmatch(request.route)):
                if signed_in and request.headers["Authorization"] != self.authorization:
                    return 401, {"message": "Bad token"}
                return function(self, request, *map(unquote, found.groups("")))
        return 404, {"message": "Not found"}


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle_any(self):
        stand_in, parts = self.stand_in, urlsplit(self.path)
        self.route, self.query = (
            parts.path.removeprefix(stand_in.prefix),
            dict(parse_qsl(parts.query)),
        )
        stand_in.requests.append(
            (self.command, f"http://{self.headers['Host']}{parts.path}", self.headers)
        )
        found = next(
            (f for f in stand_in.faults if f[0] == self.command and f[1] in self.route), None
        )
        fault = found and stand_in.faults.pop(stand_in.faults.index(found))[2]
        length = int(self.headers["Content-Length"] or 0)
        self.body = self.rfile.read(length // 2 if fault == "drop" else length)
        if fault == "hang":
            time.sleep(1)
        if fault in ("drop", "hang"):
            return self.drop()
        status, data, *headers = (
            (fault, {"message": "On purpose"}, {"Retry-After": "0"})
            if isinstance(fault, int)
            else stand_in.answer(self)
        )
        if fault == "drop-after":
            return self.drop()
        headers = dict(*headers)
        if not isinstance(data, bytes):
            data = json.dumps(data).encode()
        elif status == 200 and self.command == "GET":
            headers["ETag"] = '"same"'
            if self.headers["Range"]:
                status, data = 206, data[int(self.headers["Range"][6:-1]) :]
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(data)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(data[: len(data) // 2] if fault == "cut" else data)
        return self.drop() if fault == "cut" else None

    do_GET = do_POST = do_PUT = do_DELETE = handle_any  # noqa: N815

    def drop(self):
        self.close_connection = True
        self.connection.shutdown(socket.SHUT_RDWR)

    def json(self):
        return json.loads(self.body)

    def log_message(self, *words):
        pass
