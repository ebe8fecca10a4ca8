"""Tells a hub how an audit is doing, so that even one that crashes leaves a record."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator
from typing import Any

from scicase.control import Control, meter_for
from scicase.errors import ScicaseError
from scicase.exchange import secrets
from scicase.exchange.export import Export
from scicase.exchange.hub.connection import Site, route
from scicase.exchange.hub.facts import LONGEST_COMMAND, facts_of
from scicase.exchange.redact import SHORTEST_TELLING
from scicase.record import Launch
from scicase.recording.run_writer import RunWriter
from scicase.store.stored_run import StoredRun
from scicase.store.stored_unit import StoredUnit
from scicase.text import command_line

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 1, 60
_TIME_OUT_SECONDS = 10


class Report:
    def __init__(self, unit: StoredUnit, hub: str, launch: Launch) -> None:
        """It sends the first report, so that a hub that refuses does so before anything runs."""
        self._site = Site(unit.store, hub)
        page = self._site.page
        self._path = route("record", "push", page.name if page else unit.name)
        self._names: dict[str, Any] = {}
        self._has_news = threading.Event()
        self._beating = Control()
        self._program = command_line(_masked(launch), LONGEST_COMMAND)
        with self._site.signed_in(meter_for()) as http:
            http.ask("POST", route("project", "push", page.name if page else unit.name), json={})
        first = {"cwd": os.fsdecode(launch.cwd), "status": "starting", "heartbeat": 30}
        self._record = self._send(first | {"system": {"kernel": os.uname().release}}, Control())
        self._names["id"] = self._record["id"]

    @contextlib.contextmanager
    def going_on(self) -> Iterator[Callable[[RunWriter], None]]:
        """Yields what is to be called when the run has started."""
        thread = threading.Thread(target=self._beat, daemon=True)
        thread.start()
        try:
            try:
                yield self._started
            finally:
                self._beating.stop()
                self._has_news.set()
                thread.join()
        except ScicaseError:
            with contextlib.suppress(ScicaseError):
                self._give_up()
            raise

    def _give_up(self) -> None:
        if "run" in self._names:
            self._send({"status": "crashed"}, Control())
            return
        with self._site.signed_in(meter_for()) as http:  # Nothing has run.
            http.ask("POST", route("record", "remove", self._names["id"]))

    def end(self, run: StoredRun) -> None:
        """A run is worth more than its report, so a failure is only noted on it."""
        try:
            withheld = Export(run.unit, [run]).review().files
            facts = facts_of(run)
            for file in (*facts["inputs"], *facts["outputs"]):
                if file["path"] in withheld:
                    file["digest"] = None
            run.annotate({"reported": str(self._send(facts, Control())["url"])})
        except ScicaseError as error:
            run.annotate({"reported": f"not to the end. {error.problem}"})

    def _started(self, run_writer: RunWriter) -> None:
        self._names |= {"label": f"e{run_writer.number}", "run": run_writer.head.uuid}
        self._has_news.set()

    def _beat(self) -> None:
        self._has_news.wait()
        pause = _FIRST_PAUSE_SECONDS
        while not self._beating.stop_requested:
            self._has_news.clear()
            with contextlib.suppress(ScicaseError):
                self._send({"status": "running", "heartbeat": pause}, self._beating)
            if not self._beating.stop_requested:
                self._has_news.wait(pause)
            pause = min(pause * 2, _LONGEST_PAUSE_SECONDS)

    def _send(self, facts: dict[str, Any], control: Control) -> dict[str, Any]:
        body = facts | self._names | {"program": self._program}
        with self._site.signed_in(meter_for(control)) as http:
            answer = http.post_json(self._path, body, not self._names, _TIME_OUT_SECONDS)
            return {key: answer[key] for key in ("id", "url")}


def _masked(launch: Launch) -> list[bytes]:
    words = list(launch.argv)
    for name, _, value in (word.partition(b"=") for word in (*launch.environment, *launch.argv)):
        if secrets.is_secret_variable(name, value):
            for part in secrets.telling_parts(value):
                if len(part) >= SHORTEST_TELLING:
                    words = [word.replace(part, b"(withheld)") for word in words]
    return words
