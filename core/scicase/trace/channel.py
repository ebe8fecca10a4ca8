"""Carries messages between the tracer and its caller, in batches, over a socket."""

import io
import os
import pickle
import socket
import struct
import threading
from collections import deque
from collections.abc import Iterable, Iterator

from scicase import record
from scicase.trace import protocol
from scicase.trace.protocol import Message

_LENGTH = struct.Struct("Q")
_BATCH = 1000


_TUPLES = {
    (kind.__module__, kind.__name__): kind
    for module in (protocol, record)
    for kind in vars(module).values()
    if isinstance(kind, type) and issubclass(kind, tuple)
}


class _MessageWriter(pickle.Pickler):
    """Pickles our named tuples by class and fields, which is twice as fast as their default."""

    dispatch_table = dict.fromkeys(_TUPLES.values(), lambda fields: (type(fields), tuple(fields)))


class _MessageReader(pickle.Unpickler):
    """Builds our own tuples and nothing else: the sender shares a sandbox with the experiment."""

    def find_class(self, module: str, name: str) -> type:
        if (module, name) in _TUPLES:
            return _TUPLES[module, name]
        raise pickle.UnpicklingError(f"{module}.{name} is not a message")


def send_descriptors(connection: socket.socket, descriptors: Iterable[int]) -> None:
    """Pass open descriptors to the process at the other end, then mark the end of the list."""
    for descriptor in descriptors:
        rights = socket.SOL_SOCKET, socket.SCM_RIGHTS, struct.pack("i", descriptor)
        connection.sendmsg([b"+"], [rights], socket.MSG_NOSIGNAL)
    connection.send(b".", socket.MSG_NOSIGNAL)


def receive_descriptors(connection: socket.socket) -> list[int]:
    """Wait for what `send_descriptors` passes, and return it in the same order."""
    received = []
    while (message := socket.recv_fds(connection, 1, 1))[0] == b"+":
        received += message[1]
    for descriptor in received:
        os.set_inheritable(descriptor, False)
    return received


class Channel:
    """One end of the connection. Any thread may send; one thread receives."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._reader = connection.makefile("rb")
        self._waiting: deque[Message] = deque()
        self._sending = threading.Lock()

    def post(self, message: Message) -> None:
        """Queue a message for the next flush."""
        self._waiting.append(message)
        if len(self._waiting) >= _BATCH:
            self.flush()

    def send(self, message: Message) -> None:
        """Send a message now, behind any that are queued."""
        self._waiting.append(message)
        self.flush()

    def flush(self) -> None:
        """Send the queued messages as one batch: its length, then its pickle."""
        with self._sending:
            batch = [self._waiting.popleft() for _ in range(len(self._waiting))]
            if not batch:
                return
            buffer = io.BytesIO()
            _MessageWriter(buffer, pickle.HIGHEST_PROTOCOL).dump(batch)
            data = buffer.getvalue()
            try:
                self._connection.sendall(_LENGTH.pack(len(data)) + data, socket.MSG_NOSIGNAL)
            except ConnectionError:
                return  # The other side is gone, which the receiving thread will see.

    def receive(self) -> Iterator[Message]:
        """Yield messages until the other side closes."""
        while header := self._read(_LENGTH.size):
            data = self._read(_LENGTH.unpack(header)[0])
            if data:
                yield from _MessageReader(io.BytesIO(data)).load()

    def _read(self, count: int) -> bytes:
        try:
            data = self._reader.read(count)
        except ConnectionError:
            return b""
        return data if len(data) == count else b""

    def close(self) -> None:
        """Close this end, which the other side sees as the end of the messages."""
        with self._sending:
            self._reader.close()
            self._connection.close()
