"""Stands between a client and a server on loopback, counts the bytes, and can break off."""

import contextlib
import socket
import threading


class Tap:
    def __init__(self, port):
        self._port = port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        self.counts = {"up": 0, "down": 0}
        self.cut_at = None  # After so many bytes in all, once.
        threading.Thread(target=self._accept, daemon=True).start()

    def take(self, direction):
        count, self.counts = self.counts[direction], dict.fromkeys(self.counts, 0)
        return count

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                server = socket.create_connection(("127.0.0.1", self._port))
                for ends in ((client, server, "up"), (server, client, "down")):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, target, direction):
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 16):
                self.counts[direction] += len(data)
                if self.cut_at and sum(self.counts.values()) > self.cut_at:
                    self.cut_at = None
                    break
                target.sendall(data)
        for end in (source, target):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
        source.close()
