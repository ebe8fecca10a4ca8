"""Runs points on the workers of a Dask scheduler, as repeats on another machine."""

import contextlib
import os
import queue
import socket
import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from typing import Any

from distributed import Client, Queue

from scicase.control import Supervisor
from scicase.entry_points import fault_of
from scicase.errors import ServiceError, StoppedError
from scicase.exchange.limits import MalformedError
from scicase.remote.client import RemoteRepeat
from scicase.remote.link import Link, link_to_server
from scicase.repeat.lineage import Lineage
from scicase.repeat.request import Request
from scicase.store.stored_run import StoredRun, run_numbered
from scicase.sweep.relay import AHEAD, PATIENCE_SECONDS, forward, hang_up, relay
from scicase.text import printable

_CONNECT_SECONDS, _RECOUNT_SECONDS, _TIDY_SECONDS = 10, 2, 20
_TRIES = 3
_SAME_EVERYWHERE = "The scheduler and every worker need the same Scicase as this machine has."


class ClusterRunner:
    def __init__(self, parent: StoredRun, jobs: int | None, address: str) -> None:
        self._parent = parent
        self._varied = Lineage(parent).varied()
        self._jobs, self._address = jobs, printable(address[:200])
        self._threads, self._counted = 0, float("-inf")
        where = {"scheduler_file" if os.path.isfile(address) else "address": address}
        with self._failures("Check the address, which looks like tcp://HOST:8786."):
            self._client = Client(**where, timeout=_CONNECT_SECONDS, set_as_default=False)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._client.close()

    @contextlib.contextmanager
    def _failures(self, remedy: str = "Sweep again: what is done is kept.") -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask's have no common base.
            problem = f"Cannot reach the Dask scheduler at {self._address} ({fault_of(error)})."
            raise ServiceError(problem, remedy) from None

    def room(self) -> int:
        """One point waits even while there is no worker, so that an adaptive cluster grows."""
        if not self._jobs and time.monotonic() - self._counted > _RECOUNT_SECONDS:
            with self._failures():
                self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return self._jobs or self._threads or 1

    def run(self, request: Request, suppliers: Sequence[int], supervisor: Supervisor) -> int:
        remote = RemoteRepeat(self._parent.unloaded(), request, supervisor, self._varied)
        numbers = suppliers if request.options.reuse else ()
        reusable = [run for n in numbers if (run := run_numbered(self._parent.unit, n))]
        for _ in range(_TRIES):
            with self._failures():
                task = _Task(self._client)
            with contextlib.closing(task):
                for connection, worker in task.attempts(supervisor):
                    with contextlib.suppress(EOFError, ConnectionError), _link(connection) as link:
                        return remote.over(link, worker, reusable).number
        raise ServiceError(f"Its worker failed {_TRIES} times: {task.cause}", _SAME_EVERYWHERE)


@contextlib.contextmanager
def _link(connection: socket.socket) -> Iterator[Link]:
    source, target = connection.makefile("rb"), connection.makefile("wb")
    try:
        yield link_to_server(source, target)
    except MalformedError as error:
        raise ServiceError(f"A worker cannot be relied on: {error}.", _SAME_EVERYWHERE) from None
    finally:
        for part in (source, target, connection):
            with contextlib.suppress(OSError):
                part.close()


class _Task:
    """One `relay`. Each of its attempts shows here as a socket, which ends if another begins."""

    def __init__(self, client: Any) -> None:
        name = f"scicase-{uuid.uuid4().hex}"
        self.cause = ""
        self._client = client
        self._attempts: queue.SimpleQueue[tuple[socket.socket, str] | None] = queue.SimpleQueue()
        self._up = Queue(name, client, maxsize=AHEAD)
        self._has_begun = False
        self._future = client.submit(relay, name, key=name)
        self._future.add_done_callback(self._ended)
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def attempts(self, supervisor: Supervisor) -> Iterator[tuple[socket.socket, str]]:
        while not supervisor.control.stop_requested:
            try:
                attempt = self._attempts.get(timeout=0.2)
            except queue.Empty:
                continue
            if attempt is None:
                return
            yield attempt
        raise StoppedError

    def close(self) -> None:
        self._listener.join(_TIDY_SECONDS if self._has_begun else 0)
        with contextlib.suppress(Exception):
            self._future.cancel()
        while not self._attempts.empty():
            if attempt := self._attempts.get():
                attempt[0].close()

    def _ended(self, future: Any) -> None:
        try:
            self.cause = printable(str(future.result(_TIDY_SECONDS)))
        except BaseException as error:  # A cancelled one raises no Exception.
            self.cause = printable(f"{type(error).__name__}: {error}"[:300])
        with contextlib.suppress(Exception):
            self._up.put([None, None], _TIDY_SECONDS)

    def _listen(self) -> None:
        current, ours = None, socket.socket(socket.AF_UNIX)
        try:
            while (message := self._up.get())[0]:
                attempt, data = message
                if isinstance(data, str):
                    hang_up(ours)
                    current, (ours, theirs), self._has_begun = attempt, socket.socketpair(), True
                    threading.Thread(target=self._send, args=[attempt, ours], daemon=True).start()
                    self._attempts.put((theirs, printable(data)))
                elif attempt == current and data:
                    with contextlib.suppress(OSError):
                        ours.sendall(data)
                elif attempt == current and data == b"":
                    hang_up(ours, socket.SHUT_WR)
            self._up.close()
        except Exception as error:
            self.cause = fault_of(error)
        finally:
            hang_up(ours)
            self._attempts.put(None)

    def _send(self, attempt: str, ours: socket.socket) -> None:
        with (
            contextlib.suppress(Exception),  # Hanging up tells the repeat that waits on it.
            contextlib.closing(Queue(attempt, self._client, maxsize=AHEAD)) as down,
        ):
            forward(ours, lambda data: down.put(data, PATIENCE_SECONDS))
        hang_up(ours)
