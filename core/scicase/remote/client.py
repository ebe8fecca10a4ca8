"""This machine's side of a repeat on another."""

import stat
from collections.abc import Sequence

from scicase.control import Supervisor
from scicase.exchange.bundle import Bundle
from scicase.modify.edits import Edit, store_edit
from scicase.record import Head
from scicase.recording.previous_audit import author
from scicase.remote.executor import Executor, LinkExecutor, take_back
from scicase.remote.link import Link
from scicase.remote.request import RemoteRequest, SentEdit
from scicase.repeat.lineage import Lineage
from scicase.repeat.request import Prepared, Request, prepare
from scicase.repeat.runner import RepeatOptions
from scicase.store.catalogue import RunRow, UnitRow
from scicase.store.references import without_documents
from scicase.store.store import Store
from scicase.store.writer import Writer


class RemoteRepeat:
    """It checks the request here, before any machine is called."""

    def __init__(
        self,
        store: Store,
        unit: UnitRow,
        row: RunRow,
        request: Request,
        options: RepeatOptions,
        supervisor: Supervisor,
    ) -> None:
        self._store, self._unit, self._row = store, unit, row
        self._request, self._options, self._supervisor = request, options, supervisor
        lineage = Lineage(store, unit.uuid, row)
        self._prepared = prepare(lineage, request._replace(mounts=()), store)

    def over(self, link: Link, host: str, suppliers: Sequence[RunRow] = ()) -> int:
        executor = LinkExecutor(link, host, self._supervisor, self._options.attach)
        return self.by(executor, host, suppliers)

    def by(self, executor: Executor, host: str, suppliers: Sequence[RunRow] = ()) -> int:
        """Return the number that the new run has here. `suppliers` go along, for their steps."""
        store, unit, row, prepared = self._store, self._unit, self._row, self._prepared
        is_told_there = self._request.mounts and not prepared.point

        def amend(head: Head) -> Head:
            return head._replace(
                host=host,
                author=author(),
                summary=head.summary if is_told_there else prepared.summary,
                point=prepared.point,
                warnings=(*prepared.warnings, *head.warnings, *bundle.warnings),
            )

        with store.writer() as writer:
            bare, allowed = without_documents(unit), self._options.allowed
            bundle = Bundle(store, writer, bare, [row, *suppliers], allowed)
            remote = _remote(bundle, self._request, prepared, self._options)
            bundle.add(remote.loose)
            offer = executor.execute(remote, bundle)
            number = take_back(store, unit, row, offer, executor.objects, self._supervisor, amend)
        executor.finish()
        return number


def _remote(
    bundle: Bundle, request: Request, prepared: Prepared, options: RepeatOptions
) -> RemoteRequest:
    edits = tuple(_sent(edit, bundle.writer) for edit in prepared.edits)
    supplies = tuple(
        store_edit(Edit(b"", stat.S_IFREG, s.source), bundle.writer).digest
        for s in prepared.supplies.values()
    )
    return RemoteRequest(
        bundle.manifest._replace(absent=()),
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
        bundle.manifest.runs[0].head.uuid,
        request.upgrade,
        options.borrows_software,
    )


def _sent(edit: Edit, writer: Writer) -> SentEdit:
    if stat.S_ISREG(edit.mode):
        return SentEdit(edit.path, edit.mode, b"", store_edit(edit, writer).digest, edit.mtime_ns)
    return SentEdit(edit.path, edit.mode, edit.source, None, edit.mtime_ns)
