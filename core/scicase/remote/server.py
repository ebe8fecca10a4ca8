"""The other machine's side of a repeat. The run is its guest: only the chunks stay, until a gc."""

import contextlib
import os
import queue
import threading
import uuid
from collections.abc import Iterator
from functools import partial

from scicase.control import Control, Supervisor, meter_for
from scicase.errors import ScicaseError, UsageError
from scicase.exchange.bundle import Bundle
from scicase.exchange.importer.commit import admit, inspected
from scicase.exchange.importer.objects import ObjectImporter
from scicase.exchange.importer.validate import decoded, validated_manifest
from scicase.exchange.limits import MalformedError, require
from scicase.formats import too_new
from scicase.local_repeat import run_locally
from scicase.remote import link as frames
from scicase.remote.executor import failure_told
from scicase.remote.link import Frame, Link, objects_over, supply
from scicase.remote.request import RemoteRequest
from scicase.store.scratch import scratch_folder
from scicase.store.store import Store
from scicase.store.stored_run import StoredRun, runs_of
from scicase.store.stored_unit import StoredUnit

_FRAMES_AHEAD = 64


def main() -> None:
    """One repeat, over standard input and output."""
    link = Link(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
    os.write(1, frames.greeting())
    os.dup2(2, 1)
    try:
        _Server(link).run()
    except ScicaseError as error:
        link.tell(frames.FAILURE, failure_told(error))
    except MalformedError as error:
        link.tell(
            frames.FAILURE,
            [
                UsageError.__name__,
                f"The run cannot be taken in: {error}.",
                "Install the same Scicase on both machines.",
            ],
        )
    except EOFError:
        return


class _Server:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._frames: queue.Queue[Frame | None] = queue.Queue(_FRAMES_AHEAD)
        self._control = Control(
            on_output=lambda stream, data: link.send(
                frames.STDOUT if stream == 1 else frames.STDERR, data
            ),
            on_progress=partial(link.tell, frames.PROGRESS),
        )
        self._meter = meter_for()
        self._store = Store()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        with contextlib.suppress(EOFError, MalformedError):
            while True:
                frame = self._link.receive()
                if frame[0] == frames.STOP:
                    self._control.stop()
                else:
                    self._frames.put(frame)
        self._control.stop()
        self._frames.put(None)

    def _receive(self) -> Frame:
        if (frame := self._frames.get()) is None:
            raise EOFError
        return frame

    def _receive_request(self) -> RemoteRequest:
        kind, data = self._receive()
        if kind == frames.READS:
            self._link.their_format = decoded(int, data)
            _, data = self._receive()
        return decoded(RemoteRequest, data)

    def run(self) -> None:
        store, remote = self._store, self._receive_request()
        with (
            scratch_folder(store.layout, str(uuid.uuid4())) as folder,
            self._guest(remote, folder) as unit,
        ):
            run = self._repeat(remote, unit, folder)
            with store.writer() as writer:
                bundle = Bundle(writer, unit, [run], None)
                if bundle.format > (readable := self._link.their_format):
                    problem = too_new("The new run", bundle.format, "your Scicase", readable)
                    raise UsageError(problem, "Upgrade Scicase on your machine.")
                self._link.tell(frames.OFFER, bundle.manifest)
                supply(self._link, self._receive, bundle, self._meter)

    @contextlib.contextmanager
    def _guest(self, remote: RemoteRequest, folder: str) -> Iterator[StoredUnit]:
        """Given and supplied files are put into `folder`, by their digests."""
        identity = str(uuid.uuid4())
        manifest = validated_manifest(remote.manifest)._replace(
            name=f"guest-{identity[:8]}", uuid=identity
        )
        with self._store.writer() as writer:
            importer = ObjectImporter(writer, may_use_store=True)
            fetch = partial(
                importer.fill, partial(objects_over, self._link, self._receive), self._meter
            )
            try:
                manifest = inspected(manifest, importer, fetch)
                fetch(remote.loose)
            except EOFError:
                writer.keep()  # So that the next try goes on from here.
                raise
            for digest in remote.loose:
                with (
                    self._store.layout.failures(),
                    open(os.path.join(folder, digest), "wb") as file,
                ):
                    writer.reader().write_into(file.fileno(), digest, sparse=True)
            unit, _ = admit(self._store, writer, manifest, is_foreign=not remote.is_trusted)
        try:
            self._link.send(frames.ENOUGH)
            yield StoredUnit(self._store, unit)
        finally:
            self._store.remove(unit.uuid, None)

    def _repeat(self, remote: RemoteRequest, unit: StoredUnit, folder: str) -> StoredRun:
        request = remote.unpacked(lambda digest: os.fsencode(os.path.join(folder, digest)))
        runs = [run for run in runs_of(unit) if run.head.uuid == remote.run]
        require(runs, "it lacks the run that is to be repeated")
        return run_locally(runs[0], request, Supervisor(self._control))
