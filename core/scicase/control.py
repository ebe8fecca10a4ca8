"""Watching and stopping an audit or a repeat."""

import contextlib
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from scicase.errors import StoppedError

Phase = Literal[
    "preparing",
    "running",
    "waiting",
    "storing",
    "comparing",
    "checking",
    "collecting",
    "writing",
    "reading",
    "verifying",
    "sending",
    "receiving",
    "sweeping",
    "queued",
]

_SECOND_TRY_SECONDS = 3.0


class Progress(NamedTuple):
    """`waiting`: the command has ended, but processes that it started have not.

    While `sweeping`, `processes` counts the points that are running.
    """

    phase: Phase
    run: str | None = None
    processes: int = 0
    files: int = 0
    bytes_done: int = 0
    bytes_total: int = 0
    points_done: int = 0
    points: int = 0


class Control:
    """Pass one to `audit` or `repeat`. Callbacks come on the thread that made that call.

    `on_output` gets 1 or 2, for standard output or error, and the bytes. With `live_graph`,
    `Run.graph` works while the run is going on.
    """

    def __init__(
        self,
        *,
        on_output: Callable[[int, bytes], None] | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        live_graph: bool = False,
    ) -> None:
        self.on_output = on_output
        self.on_progress = on_progress
        self.live_graph = live_graph
        self._inbox = _Inbox()

    def stop(self) -> None:
        """From any thread: interrupt the experiment, and kill what is left of it soon after."""
        self._inbox.ask(signal.SIGINT, insist=True)

    def send(self, data: bytes) -> None:
        """From any thread: type to an audit that has `terminal=True`. Ctrl-D is b"\\x04"."""
        self._inbox.typed.put(data)

    @property
    def stop_requested(self) -> bool:
        return self._inbox.stops > 0 or self._inbox.last_signal is not None

    @contextlib.contextmanager
    def forwarding_signals(self) -> Iterator[None]:
        """On the main thread: pass Ctrl-C, TERM, HUP and QUIT on. A quick second one is a stop."""
        numbers = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT]
        with self._inbox.forwarding(numbers):
            yield


class _Inbox:
    """What a Control's user has asked for, until a Supervisor acts on it."""

    def __init__(self) -> None:
        self.typed: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        # A SimpleQueue, unlike a lock, is safe to use from a signal handler.
        self.requests: queue.SimpleQueue[tuple[int, bool] | None] = queue.SimpleQueue()
        self.ignores_ctrl_c = False
        self.last_signal: float | None = None
        self.stops = 0

    @contextlib.contextmanager
    def forwarding(self, numbers: list[signal.Signals]) -> Iterator[None]:
        """Take those signals as requests, unless they are ignored or this is no main thread."""
        on_main = threading.current_thread() is threading.main_thread()
        caught = [
            n for n in numbers if on_main and signal.getsignal(n) not in (signal.SIG_IGN, None)
        ]
        before = {number: signal.signal(number, self._on_signal) for number in caught}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def _on_signal(self, number: int, frame: object) -> None:
        if self.ignores_ctrl_c and number == signal.SIGINT:
            return
        last, self.last_signal = self.last_signal, time.monotonic()
        self.ask(number, last is not None and self.last_signal - last < _SECOND_TRY_SECONDS)

    def ask(self, number: int, insist: bool) -> None:
        """Have that signal sent. With `insist`, what survives it is killed."""
        if insist:
            self.stops += 1
        self.requests.put((int(number), insist))


class Supervisor:
    """The library's side of a Control."""

    def __init__(self, control: Control) -> None:
        self.control = control
        self.inbox = control._inbox  # noqa: SLF001 - the two classes are sides of one thing
        self._reported = 0.0
        self._phase: Phase | None = None

    @property
    def stops(self) -> int:
        return self.inbox.stops

    def kill(self) -> None:
        """End the experiment at once, for a reason of the library's own."""
        self.inbox.requests.put((int(signal.SIGKILL), True))

    @property
    def typed(self) -> "queue.SimpleQueue[bytes | None]":
        return self.inbox.typed

    @contextlib.contextmanager
    def at_a_prompt(self) -> Iterator[None]:
        """Ctrl-C interrupts nothing there, and must not mark the run as interrupted."""
        self.inbox.ignores_ctrl_c = True
        try:
            yield
        finally:
            self.inbox.ignores_ctrl_c = False

    def is_due(self, phase: Phase) -> bool:
        return phase != self._phase or time.monotonic() - self._reported > 0.1

    def report(self, progress: Progress) -> None:
        self._phase, self._reported = progress.phase, time.monotonic()
        if self.control.on_progress:
            self.control.on_progress(progress)

    @contextlib.contextmanager
    def delivering(self, deliver: Callable[[int, bool], None]) -> Iterator[None]:
        requests = self.inbox.requests

        def serve() -> None:
            while request := requests.get():
                deliver(*request)

        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        try:
            yield
        finally:
            requests.put(None)
            thread.join()


@contextlib.contextmanager
def supervised(control: Control | None) -> Iterator[Supervisor]:
    """Without a Control, Ctrl-C reaches the experiment, and is raised once the run is stored."""
    if control is not None:
        yield Supervisor(control)
        return
    supervisor = Supervisor(Control())
    try:
        with supervisor.inbox.forwarding([signal.SIGINT]):
            yield supervisor
    finally:
        if supervisor.control.stop_requested:
            raise KeyboardInterrupt


class Meter:
    """Reports on work that is counted in bytes, and ends it if a stop is asked for."""

    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        self._phase: Phase = "reading"
        self._may_stop = True
        self.done = self.total = 0

    def start(self, phase: Phase, total: int, may_stop: bool = True) -> None:
        self._phase, self._may_stop, self.done, self.total = phase, may_stop, 0, total
        self.add(0)

    def add(self, count: int) -> None:
        self.done += count
        if self._may_stop and self._supervisor.control.stop_requested:
            raise StoppedError("Stopped.", "Nothing in the store has changed.")
        if self._supervisor.is_due(self._phase):
            self._supervisor.report(
                Progress(self._phase, bytes_done=self.done, bytes_total=self.total)
            )

    def wait(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self.add(0)
            time.sleep(min(left, 0.1))


def meter_for(control: Control | None = None) -> Meter:
    """Without a Control, Ctrl-C is raised at once."""
    return Meter(Supervisor(control or Control()))
