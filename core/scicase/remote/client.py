"""This machine's side of a repeat on another."""

import stat
from collections.abc import Sequence

from scicase.control import Steering
from scicase.exchange.bundle import Outgoing
from scicase.modify.edits import Edit, store_edit
from scicase.record import Head
from scicase.recording.previous_audit import author
from scicase.remote.executor import LinkPerformer, Performer, take_back
from scicase.remote.link import Link
from scicase.remote.request import Errand, SentEdit
from scicase.repeat.lineage import History
from scicase.repeat.request import Prepared, Request, prepare
from scicase.repeat.runner import RepeatOptions
from scicase.store.catalogue import RunRow, UnitRow
from scicase.store.references import without_documents
from scicase.store.store import Store
from scicase.store.writer import Writer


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
        performer = LinkPerformer(link, host, self._steering, self._options.attach)
        return self.by(performer, host, suppliers)

    def by(self, performer: Performer, host: str, suppliers: Sequence[RunRow] = ()) -> int:
        """Return the number that the new run has here. `suppliers` go along, for their steps."""
        store, unit, row, prepared = self._store, self._unit, self._row, self._prepared
        is_told_there = self._request.mounts and not prepared.point

        def amend(head: Head) -> Head:
            return head._replace(
                host=host,
                author=author(),
                summary=head.summary if is_told_there else prepared.summary,
                point=prepared.point,
                warnings=(*prepared.warnings, *head.warnings, *outgoing.warnings),
            )

        with store.writer() as writer:
            bare, allowed = without_documents(unit), self._options.allowed
            outgoing = Outgoing(store, writer, bare, [row, *suppliers], allowed)
            errand = _errand(outgoing, self._request, prepared, self._options)
            outgoing.add(errand.loose)
            offer = performer.perform(errand, outgoing)
            number = take_back(store, unit, row, offer, performer.objects, self._steering, amend)
        performer.finish()
        return number


def _errand(
    outgoing: Outgoing, request: Request, prepared: Prepared, options: RepeatOptions
) -> Errand:
    edits = tuple(_sent(edit, outgoing.writer) for edit in prepared.edits)
    supplies = tuple(
        store_edit(Edit(b"", stat.S_IFREG, s.source), outgoing.writer).digest
        for s in prepared.supplies.values()
    )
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
        options.borrows_software,
    )


def _sent(edit: Edit, writer: Writer) -> SentEdit:
    if stat.S_ISREG(edit.mode):
        return SentEdit(edit.path, edit.mode, b"", store_edit(edit, writer).digest, edit.mtime_ns)
    return SentEdit(edit.path, edit.mode, edit.source, None, edit.mtime_ns)
