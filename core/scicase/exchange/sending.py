"""This machine's side of a repeat on another."""

import contextlib
import os
import stat
from collections.abc import Callable, Sequence
from functools import partial

from scicase import errors
from scicase.control import Meter, Progress, Steering
from scicase.errors import ScicaseError, ServiceError
from scicase.exchange import link as frames
from scicase.exchange.admission import admit, inspected
from scicase.exchange.errand import Errand, SentEdit
from scicase.exchange.intake import Intake
from scicase.exchange.limits import require
from scicase.exchange.link import Frame, Link, parsed, pull, supply
from scicase.exchange.manifest import Manifest
from scicase.exchange.outgoing import Outgoing
from scicase.exchange.vetting import decoded, vetted_manifest
from scicase.modify.edits import Edit, store_edit
from scicase.recording.succession import author
from scicase.repeat.again import RepeatOptions
from scicase.repeat.history import History
from scicase.repeat.request import Prepared, Request, prepare
from scicase.store.catalogue import RunRow, UnitRow
from scicase.store.references import ATTACHED
from scicase.store.store import Store
from scicase.store.writer import Writer
from scicase.wording import printable


class Dispatch:
    """It checks the request here, before any machine is called."""

    def __init__(
        self,
        store: Store,
        unit: UnitRow,
        row: RunRow,
        request: Request,
        options: RepeatOptions,
        steering: Steering,
    ) -> None:
        self._store, self._unit, self._row = store, unit, row
        self._request, self._options, self._steering = request, options, steering
        history = History(store, unit.uuid, row)
        self._prepared = prepare(history, request._replace(mounts=()), store)

    def over(self, link: Link, host: str, suppliers: Sequence[RunRow] = ()) -> int:
        """Return the number that the new run has here. `suppliers` go along, for their steps."""
        notes = self._unit.annotations.items()
        bare = self._unit._replace(
            annotations={k: v for k, v in notes if not k.startswith(f"{ATTACHED}=")}
        )
        store, options, steering = self._store, self._options, self._steering
        receive = partial(_receive, link, host, steering, options.attach)
        with store.writer() as writer:
            outgoing = Outgoing(store, writer, bare, [self._row, *suppliers], options.allowed)
            link.tell(frames.OFFER, _errand(outgoing, self._request, self._prepared, options))
            supply(link, receive, outgoing, Meter(steering))
            with steering.delivering(lambda number, insist: link.send(frames.STOP)):
                kind, data = receive()
            require(kind == frames.OFFER, "it spoke out of turn")
            manifest = vetted_manifest(decoded(Manifest, data))
            return self._take_back(link, receive, manifest, host, outgoing.warnings)

    def _take_back(
        self,
        link: Link,
        receive: Callable[[], Frame],
        manifest: Manifest,
        host: str,
        warnings: Sequence[str],
    ) -> int:
        unit, row, prepared = self._unit, self._row, self._prepared
        require([run.head.parent for run in manifest.runs] == [row.number], "it sent another run")
        is_told_there = self._request.mounts and not prepared.point
        meter = Meter(self._steering)
        meter.start("receiving", 0, may_stop=False)  # An interrupted run is to come back too.
        with self._store.writer() as writer:
            intake = Intake(writer, may_use_store=True)
            fetch = partial(pull, link, receive, intake, meter)
            (run,) = inspected(manifest._replace(notes=()), intake, fetch).runs
            head = run.head._replace(
                host=host,
                author=author(),
                summary=run.head.summary if is_told_there else prepared.summary,
                point=prepared.point,
                warnings=(*prepared.warnings, *run.head.warnings, *warnings),
            )
            back = Manifest(
                unit.name, unit.uuid, (), (run._replace(head=head),), ((row.number, row.head.uuid),)
            )
            added = admit(self._store, writer, back, is_foreign=False)[1]
        link.send(frames.ENOUGH)
        require(added, "it sent another run")
        return added[0]


def _errand(
    outgoing: Outgoing, request: Request, prepared: Prepared, options: RepeatOptions
) -> Errand:
    edits = tuple(_sent(edit, outgoing.writer) for edit in prepared.edits)
    supplies = tuple(
        store_edit(Edit(b"", stat.S_IFREG, s.source), outgoing.writer).digest
        for s in prepared.supplies.values()
    )
    outgoing.add([*supplies, *(edit.digest for edit in edits if edit.digest)])
    return Errand(
        outgoing.manifest._replace(absent=()),
        tuple(request.only),
        request.downstream,
        edits,
        request.variables,
        request.arguments,
        supplies,
        tuple(request.mounts),
        *(options.fast, options.network, options.reuse, options.borrow),
        tuple(options.ignore),
        options.backend,
        options.is_trusted,
        outgoing.manifest.runs[0].head.uuid,
        request.upgrade,
    )


def _sent(edit: Edit, writer: Writer) -> SentEdit:
    if stat.S_ISREG(edit.mode):
        return SentEdit(edit.path, edit.mode, b"", store_edit(edit, writer).digest, edit.mtime_ns)
    return SentEdit(edit.path, edit.mode, edit.source, None, edit.mtime_ns)


def _receive(link: Link, host: str, steering: Steering, echoes: bool) -> Frame:
    """The next that needs an answer. Output and progress are passed on meanwhile."""
    while True:
        kind, data = link.receive()
        if kind in (frames.STDOUT, frames.STDERR):
            stream = 1 if kind == frames.STDOUT else 2
            if on_output := steering.control.on_output:
                on_output(stream, data)
            if echoes:
                with contextlib.suppress(OSError), open(os.dup(stream), "wb") as file:
                    file.write(data)
        elif kind == frames.PROGRESS:
            steering.report(decoded(Progress, data)._replace(run=None))
        elif kind == frames.FAILURE:
            raise _failure(host, parsed(data))
        else:
            return kind, data


def _failure(host: str, told: list[object]) -> ScicaseError:
    name, problem, remedy, *more = told
    words = f"On {host}: {printable(str(problem))}", printable(str(remedy))
    if name == "IncompleteContainerError" and isinstance(more[0], list):
        return errors.IncompleteContainerError(*words, tuple(map(str, more[0])), bool(more[1]))
    kind = getattr(errors, str(name), None)
    return (
        kind(*words)
        if isinstance(kind, type) and issubclass(kind, ScicaseError)
        else ServiceError(*words)
    )
