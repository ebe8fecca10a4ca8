"""This machine's side of a repeat on another."""

from collections.abc import Collection, Sequence

from scicase.arguments import as_paths
from scicase.control import Supervisor
from scicase.exchange.bundle import Bundle
from scicase.record import Head
from scicase.recording.run_writer import author
from scicase.remote.executor import Executor, LinkExecutor, take_back
from scicase.remote.link import Link
from scicase.remote.request import remote_request, with_prepared
from scicase.repeat.lineage import Lineage
from scicase.repeat.request import Request, prepare, with_upgrades
from scicase.reuse.step_identity import StepIdentity
from scicase.store.annotations import scoped
from scicase.store.catalogue import UnitRow
from scicase.store.references import ALWAYS_RUN, without_documents
from scicase.store.stored_run import StoredRun
from scicase.store.writer import Writer


class RemoteRepeat:
    """It checks the request here, before any machine is called."""

    def __init__(
        self,
        parent: StoredRun,
        request: Request,
        supervisor: Supervisor,
        varied: Collection[StepIdentity] | None = None,
    ) -> None:
        """A caller with many repeats of one run can find the steps that have `varied` just once."""
        self._varied = varied
        self._parent = parent
        self._options = request.options
        self._supervisor = supervisor
        self._lineage = lineage = Lineage(parent)
        # Mounts are of the other machine's files, so they are checked there.
        self._prepared = prepare(lineage, with_upgrades(lineage, request.with_options(mount=())))

    def over(self, link: Link, host: str, reusable: Sequence[StoredRun] = ()) -> StoredRun:
        executor = LinkExecutor(link, host, self._supervisor, self._options.attach)
        return self.by(executor, host, reusable)

    def by(self, executor: Executor, host: str, reusable: Sequence[StoredRun] = ()) -> StoredRun:
        """Return the new run, once it is stored here. `reusable` runs go along, for their steps."""
        parent, prepared, request = self._parent, self._prepared, self._prepared.request
        is_summarized_there = self._options.mount and not request.point

        def amend(head: Head) -> Head:
            return head._replace(
                host=host,
                author=author(),
                summary=head.summary if is_summarized_there else prepared.summary,
                point=request.point,
                # Both machines work out the warnings of a partial repeat.
                warnings=tuple(
                    dict.fromkeys((*request.warnings, *head.warnings, *bundle.warnings))
                ),
            )

        with parent.store.writer() as writer:
            row, allowed = without_documents(parent.unit.row()), as_paths(self._options.allow)
            row = self._with_marks(row, writer)
            bundle = Bundle(writer, parent.unit, [parent, *reusable], allowed, row)
            remote = remote_request(bundle.manifest, parent.head.uuid, self._options)
            remote = with_prepared(remote, prepared, writer)
            bundle.add(remote.loose)
            offer = executor.execute(remote, bundle)
            run = take_back(parent, offer, executor.objects, self._supervisor, amend)
        executor.finish()
        return run

    def _with_marks(self, row: UnitRow, writer: Writer) -> UnitRow:
        """The repeats that showed a step to vary stay here, so there it is marked as always-run."""
        if not self._prepared.may_reuse:
            return row
        varied = self._lineage.varied(writer) if self._varied is None else self._varied
        names = {step.name for step in varied}
        marks = scoped(ALWAYS_RUN, {name.hex(): "yes" for name in names})
        return row._replace(annotations=row.annotations | marks)
