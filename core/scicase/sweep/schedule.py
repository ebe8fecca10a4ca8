"""Keeps as many points running as there is room for. A failure is that point's alone."""

import queue
import threading
import time
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple, Protocol

from scicase.control import Control, Progress, Supervisor
from scicase.errors import ScicaseError, StoppedError, UntrustedError
from scicase.repeat.request import Request

_LOOK_AHEAD, _MOST_SUPPLIERS = 500, 4
_WAIT_AFTER_STOP_SECONDS = 30


class Runner(Protocol):
    def room(self) -> int:
        """How many points can run at once, as of now."""

    def run(self, request: Request, suppliers: Sequence[int], supervisor: Supervisor) -> int:
        """On a thread of its own. `suppliers` are the runs of points that share a value with it."""


class Outcome(NamedTuple):
    number: int | None = None
    error: ScicaseError | None = None


class Schedule:
    def __init__(
        self,
        requests: Sequence[Request],
        done: Mapping[int, int],
        runner: Runner,
        supervisor: Supervisor,
    ) -> None:
        self._requests, self._runner, self._supervisor = requests, runner, supervisor
        self._waiting = {place: None for place in range(len(requests)) if place not in done}
        self._running: dict[int, Control] = {}
        self._ended: queue.SimpleQueue[tuple[int, int | Exception]] = queue.SimpleQueue()
        self._suppliers = {value: n for place, n in done.items() for value in requests[place].point}
        self._outcomes = {place: Outcome(number) for place, number in done.items()}

    def run(self) -> dict[int, Outcome]:
        """By place. After a stop, some points have none."""
        try:
            while (self._waiting or self._running) and not self._supervisor.control.stop_requested:
                while self._waiting and len(self._running) < self._runner.room():
                    self._start(self._next())
                self._collect()
        finally:
            for control in self._running.values():
                control.stop()
            deadline = time.monotonic() + _WAIT_AFTER_STOP_SECONDS
            while self._running and time.monotonic() < deadline:
                self._collect(may_raise=False)
        return self._outcomes

    def _next(self) -> int:
        """Rather one that shares no untried value with those running: it can reuse theirs later."""
        untried = {value for place in self._running for value in self._requests[place].point}
        untried.difference_update(self._suppliers)
        return min(
            islice(self._waiting, _LOOK_AHEAD),
            key=lambda place: len(untried.intersection(self._requests[place].point)),
        )

    def _start(self, place: int) -> None:
        del self._waiting[place]
        request, control = self._requests[place], Control()
        self._running[place] = control
        known = {self._suppliers[value] for value in request.point if value in self._suppliers}
        suppliers = sorted(known)[-_MOST_SUPPLIERS:]

        def work() -> None:
            try:
                self._ended.put((place, self._runner.run(request, suppliers, Supervisor(control))))
            except Exception as error:
                self._ended.put((place, error))

        threading.Thread(target=work, daemon=True).start()

    def _collect(self, may_raise: bool = True) -> None:
        running, done, total = len(self._running), len(self._outcomes), len(self._requests)
        self._supervisor.report(
            Progress("sweeping", processes=running, points_done=done, points=total)
        )
        try:
            place, ending = self._ended.get(timeout=0.2)
        except queue.Empty:
            return
        del self._running[place]
        if isinstance(ending, int):
            self._outcomes[place] = Outcome(ending)
            self._suppliers.update(dict.fromkeys(self._requests[place].point, ending))
        elif not isinstance(ending, ScicaseError) or isinstance(ending, UntrustedError):
            if may_raise:  # Every other point would end so too.
                raise ending
        elif not isinstance(ending, StoppedError):
            self._outcomes[place] = Outcome(error=ending)
