"""The other machine's side of a repeat. The run is its guest: only the chunks stay, until a gc."""

import contextlib
import os
import queue
import threading
import uuid
from collections.abc import Iterator
from functools import partial

from scicase.control import Control, Steering, meter_for
from scicase.errors import ScicaseError, UsageError
from scicase.exchange.bundle import Outgoing
from scicase.exchange.importer.commit import admit, inspected
from scicase.exchange.importer.objects import Intake
from scicase.exchange.importer.validate import decoded, vetted_manifest
from scicase.exchange.limits import MalformedError, require
from scicase.local_repeat import repeat_here
from scicase.modify.edits import Edit
from scicase.remote import link as frames
from scicase.remote.executor import failure_told
from scicase.remote.link import Frame, Link, objects_over, supply
from scicase.remote.request import Errand
from scicase.repeat.request import Request
from scicase.repeat.runner import RepeatOptions
from scicase.store.catalogue import UnitRow
from scicase.store.references import marked_steps
from scicase.store.scratch import scratch_folder
from scicase.store.store import Store

_FRAMES_AHEAD = 64


def main() -> None:
    """One repeat, over standard input and output."""
    link = Link(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
    os.write(1, frames.GREETING)
    os.dup2(2, 1)
    try:
        _Visit(link).run()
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


class _Visit:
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

    def run(self) -> None:
        store, errand = self._store, decoded(Errand, self._receive()[1])
        with (
            scratch_folder(store.layout, str(uuid.uuid4())) as folder,
            self._guest(errand, folder) as unit,
        ):
            number = self._repeat(errand, unit, folder)
            with store.writer() as writer:
                outgoing = Outgoing(store, writer, unit, store.runs(unit.uuid, number), None)
                self._link.tell(frames.OFFER, outgoing.manifest)
                supply(self._link, self._receive, outgoing, self._meter)

    @contextlib.contextmanager
    def _guest(self, errand: Errand, folder: str) -> Iterator[UnitRow]:
        """Given and supplied files are put into `folder`, by their digests."""
        identity = str(uuid.uuid4())
        manifest = vetted_manifest(errand.manifest)._replace(
            name=f"guest-{identity[:8]}", uuid=identity
        )
        with self._store.writer() as writer:
            intake = Intake(writer, may_use_store=True)
            fetch = partial(
                intake.fill, partial(objects_over, self._link, self._receive), self._meter
            )
            try:
                manifest = inspected(manifest, intake, fetch)
                fetch(errand.loose)
            except EOFError:
                writer.keep()  # So that the next try goes on from here.
                raise
            for digest in errand.loose:
                with (
                    self._store.layout.failures(),
                    open(os.path.join(folder, digest), "wb") as file,
                ):
                    writer.reader().write_into(file.fileno(), digest, sparse=True)
            unit = admit(self._store, writer, manifest, is_foreign=False)[0]
        try:
            self._link.send(frames.ENOUGH)
            yield unit
        finally:
            self._store.remove(unit.uuid, None)

    def _repeat(self, errand: Errand, unit: UnitRow, folder: str) -> int:
        def place(digest: str) -> bytes:
            return os.fsencode(os.path.join(folder, digest))

        edits = [
            Edit(e.path, e.mode, place(e.digest) if e.digest else e.target, b"", e.mtime_ns)
            for e in errand.edits
        ]
        request = Request(
            errand.only,
            errand.downstream,
            {},
            edits,
            errand.variables,
            errand.arguments,
            [*map(place, errand.supplies)],
            marked_steps(unit),
            errand.mounts,
            upgrade=errand.upgrade,
        )
        options = RepeatOptions(
            errand.fast,
            errand.network,
            errand.reuse,
            errand.borrow,
            errand.ignore,
            False,
            errand.backend,
            errand.is_trusted,
            borrows_software=errand.borrows_software,
        )
        rows = [row for row in self._store.runs(unit.uuid) if row.head.uuid == errand.run]
        require(rows, "it lacks the run that is to be repeated")
        steering = Steering(self._control)
        return repeat_here(self._store, unit.uuid, rows[0], request, options, steering)
