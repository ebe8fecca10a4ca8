"""A repeat that waits in a hub's queue, and runs there."""

import base64
import contextlib
from collections.abc import Iterable
from itertools import chain

from scicase.control import Supervisor
from scicase.errors import ScicaseError, StoppedError
from scicase.exchange.bundle import Bundle
from scicase.exchange.hub.connection import route
from scicase.exchange.hub.transfer import Download, deliver
from scicase.exchange.services.http import Http
from scicase.recording.stdio.echo import Echo
from scicase.remote.executor import failure_from
from scicase.remote.request import RemoteRequest

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.1, 2.0


class HubExecutor:
    def __init__(self, http: Http, supervisor: Supervisor, echoes: bool) -> None:
        self._http, self._supervisor = http, supervisor
        self._echo = Echo(supervisor.control, prints=echoes)
        self._job = ""
        self._printed = {"stdout": 0, "stderr": 0}

    def execute(self, remote: RemoteRequest, bundle: Bundle) -> bytes:
        http = self._http
        http.ask("GET", "/job/limits")  # It refuses before anything has been sent.
        self._job = deliver(http, bundle, "/job/push", remote, once=True)["id"]
        http.meter.start("queued", 0, may_stop=False)  # A stop is passed on instead.
        try:
            self._await_the_end()
        except ScicaseError:
            self.finish()
            raise
        return Download(http, "job", self._job).offer()

    def objects(self, wanted: list[bytes]) -> Iterable[bytes]:
        return chain.from_iterable(Download(self._http, "job", self._job).batches(wanted))

    def finish(self) -> None:
        with contextlib.suppress(ScicaseError):  # It expires by itself.
            self._http.ask("POST", route("job", "remove", self._job), once=True)

    def _await_the_end(self) -> None:
        http, pause, is_told = self._http, _FIRST_PAUSE_SECONDS, False
        while True:
            if self._supervisor.control.stop_requested and not is_told:
                http.ask("POST", route("job", "stop", self._job))
                pause, is_told = _FIRST_PAUSE_SECONDS, True
            job = http.json("GET", route("job", "display", self._job), params=self._printed)
            if self._pass_on(job):
                continue
            if job["status"] == "done":
                return
            if job["status"] in ("failed", "stopped"):
                raise failure_from(job["failure"]) if job["failure"] else StoppedError()
            if job["status"] == "running":
                http.meter.start("running", 0, may_stop=False)
            http.meter.wait(pause)
            pause = min(pause * 1.2, _LONGEST_PAUSE_SECONDS)

    def _pass_on(self, job: dict[str, str]) -> bool:
        """Whether there was any more output."""
        for stream, name in enumerate(self._printed, 1):
            if data := base64.b64decode(job[name]):
                self._printed[name] += len(data)
                self._echo.pass_on(stream, data)
        return any(job[name] for name in self._printed)
