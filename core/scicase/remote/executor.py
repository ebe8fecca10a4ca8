"""Whoever makes a repeat for this store, and how the run that they made comes back."""

import contextlib
from collections.abc import Callable, Iterable
from functools import partial
from typing import Protocol

from scicase import errors
from scicase.control import Meter, Progress, Supervisor
from scicase.errors import IncompleteContainerError, ScicaseError, ServiceError
from scicase.exchange.bundle import Bundle
from scicase.exchange.importer.commit import admit, inspected
from scicase.exchange.importer.objects import ObjectImporter, Source
from scicase.exchange.importer.validate import decoded, validated_manifest
from scicase.exchange.limits import require
from scicase.exchange.manifest import Manifest
from scicase.formats import NewerDataError, too_new
from scicase.record import Head
from scicase.recording.stdio.echo import Echo
from scicase.remote import link as frames
from scicase.remote.link import Frame, Link, objects_over, parsed, supply
from scicase.remote.request import RemoteRequest
from scicase.store import codec
from scicase.store.stored_run import StoredRun, find_run
from scicase.text import printable


class Executor(Protocol):
    def execute(self, remote: RemoteRequest, bundle: Bundle) -> bytes:
        """Return the manifest of the new run."""

    def objects(self, wanted: list[bytes]) -> Iterable[bytes]:
        """Of the new run, in that order."""

    def finish(self) -> None: ...


class LinkExecutor:
    """A Scicase that serves the other end of a link."""

    def __init__(self, link: Link, host: str, supervisor: Supervisor, echoes: bool) -> None:
        self._link, self._host, self._supervisor = link, host, supervisor
        self._echo = Echo(supervisor.control, prints=echoes)

    def execute(self, remote: RemoteRequest, bundle: Bundle) -> bytes:
        needed, readable = max(bundle.format, codec.format_of(remote)), self._link.their_format
        if needed > readable:
            problem = too_new("That run", needed, f"the Scicase on {self._host}", readable)
            raise ServiceError(problem, f"Upgrade Scicase on {self._host}.")
        self._link.tell(frames.OFFER, remote)
        supply(self._link, self._receive, bundle, Meter(self._supervisor))
        with self._supervisor.delivering(lambda number, insist: self._link.send(frames.STOP)):
            kind, data = self._receive()
        require(kind == frames.OFFER, "it spoke out of turn")
        return data

    def objects(self, wanted: list[bytes]) -> Iterable[bytes]:
        return objects_over(self._link, self._receive, wanted)

    def finish(self) -> None:
        self._link.send(frames.ENOUGH)

    def _receive(self) -> Frame:
        """The next that needs an answer. Output and progress are passed on meanwhile."""
        while True:
            kind, data = self._link.receive()
            if kind in (frames.STDOUT, frames.STDERR):
                self._echo.pass_on(1 if kind == frames.STDOUT else 2, data)
            elif kind == frames.PROGRESS:
                with contextlib.suppress(NewerDataError):  # The run matters more than its progress.
                    self._supervisor.report(decoded(Progress, data)._replace(run=None))
            elif kind == frames.FAILURE:
                raise failure_from(parsed(data), f"On {self._host}: ")
            else:
                return kind, data


def take_back(
    parent: StoredRun,
    offer: bytes,
    source: Source,
    supervisor: Supervisor,
    amend: Callable[[Head], Head],
) -> StoredRun:
    """Fetch the run that has been made, and store it as a child of `parent`."""
    store, unit = parent.store, parent.unit
    manifest = validated_manifest(decoded(Manifest, offer))
    require([run.head.parent for run in manifest.runs] == [parent.number], "it sent another run")
    meter = Meter(supervisor)
    meter.start("receiving", 0, may_stop=False)  # An interrupted run is to come back too.
    with store.writer() as writer:
        importer = ObjectImporter(writer, may_use_store=True)
        fetch = partial(importer.fill, source, meter)
        (run,) = inspected(manifest._replace(notes=()), importer, fetch).runs
        back = Manifest(
            unit.name,
            unit.uuid,
            (),
            (run._replace(head=amend(run.head)),),
            ((parent.number, parent.head.uuid),),
        )
        _, added = admit(store, writer, back, is_foreign=False)
    require(added, "it sent another run")
    return find_run(unit, f"e{added[0]}")


def failure_told(error: ScicaseError) -> list[object]:
    more = (error.paths, error.has_digests) if isinstance(error, IncompleteContainerError) else ()
    public = next(kind for kind in type(error).__mro__ if kind.__module__ == errors.__name__)
    return [public.__name__, error.problem, error.remedy, *more]


def failure_from(told: list[object], prefix: str = "") -> ScicaseError:
    name, problem, remedy, *more = told
    words = prefix + printable(str(problem)), printable(str(remedy))
    if name == "IncompleteContainerError" and isinstance(more[0], list):
        return IncompleteContainerError(*words, tuple(map(str, more[0])), bool(more[1]))
    kind = getattr(errors, str(name), None)
    is_ours = isinstance(kind, type) and issubclass(kind, ScicaseError)
    error: ScicaseError = kind(*words) if kind and is_ours else ServiceError(*words)
    return error
