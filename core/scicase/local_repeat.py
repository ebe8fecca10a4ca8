"""A repeat on this machine, from the request to the stored run."""

from contextlib import closing

from scicase.control import Supervisor
from scicase.errors import UsageError
from scicase.recording.recorder import recording
from scicase.repeat.backends import choose_backend
from scicase.repeat.derived import store_splices
from scicase.repeat.lineage import Lineage
from scicase.repeat.request import Prepared, Request, check_runnable, prepare
from scicase.repeat.runner import RepeatOptions, run_prepared
from scicase.store.catalogue import RunRow
from scicase.store.store import Store
from scicase.trace.client import TracerClient
from scicase.trace.process import REPEATER


def run_locally(
    store: Store,
    unit: str,
    row: RunRow,
    request: Request,
    options: RepeatOptions,
    supervisor: Supervisor,
) -> int:
    """Return the new run's number."""
    with closing(TracerClient(REPEATER, own_session=True)) as tracer:
        lineage = Lineage(store, unit, row, with_trace=options.borrow or not request.is_plain)
        prepared = prepare(lineage, request, store)
        _check(lineage.name, prepared, options, tracer)
        about = (
            prepared.kind,
            row.number,
            prepared.launch,
            supervisor,
            prepared.summary,
            prepared.point,
        )
        with recording(store, unit, *about) as recorder:
            store_splices(prepared, store.reader, recorder)
            if not prepared.reference.container.stages:
                return run_prepared(store, lineage, prepared, options, recorder, supervisor, tracer)
            from scicase.compose.runner import PipelineRun

            return PipelineRun(store, lineage, prepared, options, recorder, supervisor).run()


def _check(name: str, prepared: Prepared, options: RepeatOptions, tracer: TracerClient) -> None:
    if options.fast and (prepared.kind != "exact" or options.borrow):
        problem = "--fast is for exact repeats only: the others need the tracer."
        raise UsageError(problem, "Leave it out.")
    check_runnable(name, prepared, options.borrow)
    if not options.is_trusted:  # Asked at once. Otherwise the trial goes on beside the unpacking.
        choose_backend(options.backend, False, tracer, prepared.launch)
