"""A repeat on this machine, from the request to the stored run."""

from contextlib import closing

from scicase.control import Steering
from scicase.repeat.again import RepeatOptions, repeat
from scicase.repeat.history import History
from scicase.repeat.request import Request, prepare
from scicase.store.catalogue import RunRow
from scicase.store.store import Store
from scicase.trace.session import REPEATER, Session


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
        history = History(store, unit, row, with_trace=not options.fast or any(request))
        prepared = prepare(history, request, store)
        return repeat(store, unit, history, prepared, options, steering, session)
