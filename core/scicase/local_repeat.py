"""A repeat on this machine, from the request to the stored run."""

from contextlib import closing

from scicase.control import Steering
from scicase.errors import UsageError
from scicase.recording.recorder import recording
from scicase.repeat.backends import choose_backend
from scicase.repeat.derived import store_splices
from scicase.repeat.lineage import History
from scicase.repeat.request import Prepared, Request, check_runnable, prepare
from scicase.repeat.runner import RepeatOptions, run_prepared
from scicase.store.catalogue import RunRow
from scicase.store.store import Store
from scicase.trace.client import Session
from scicase.trace.process import REPEATER


def repeat_here(
    store: Store,
    unit: str,
    row: RunRow,
    request: Request,
    options: RepeatOptions,
    steering: Steering,
) -> int:
    """Return the new run's number."""
    with closing(Session(REPEATER, own_session=True)) as session:
        history = History(store, unit, row, with_trace=options.borrow or not request.is_plain)
        prepared = prepare(history, request, store)
        _check(history.name, prepared, options, session)
        about = (
            prepared.kind,
            row.number,
            prepared.launch,
            steering,
            prepared.summary,
            prepared.point,
        )
        with recording(store, unit, *about) as recorder:
            store_splices(prepared, store.reader, recorder)
            if not prepared.reference.container.stages:
                return run_prepared(store, history, prepared, options, recorder, steering, session)
            from scicase.compose.runner import PipelineRun

            return PipelineRun(store, history, prepared, options, recorder, steering).run()


def _check(name: str, prepared: Prepared, options: RepeatOptions, session: Session) -> None:
    if options.fast and (prepared.kind != "exact" or options.borrow):
        problem = "--fast is for exact repeats only: the others need the tracer."
        raise UsageError(problem, "Leave it out.")
    check_runnable(name, prepared, options.borrow)
    if not options.is_trusted:  # Asked at once. Otherwise the trial goes on beside the unpacking.
        choose_backend(options.backend, False, session, prepared.launch)
