"""Turns the arguments of a repeat into the library's own terms, and has it made."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing

from scicase.api.arguments import Text, as_paths, as_steps
from scicase.control import Control, steered
from scicase.modify.command import checked_variables
from scicase.modify.giving import Gift
from scicase.repeat.again import RepeatOptions, repeat
from scicase.repeat.history import History
from scicase.repeat.request import Request, prepare
from scicase.store.catalogue import RunRow, UnitRow
from scicase.store.references import marked_steps
from scicase.store.store import Store
from scicase.trace.session import REPEATER, Session


def request_for(
    only: Iterable[Text | int],
    downstream: bool,
    give: Mapping[str, Gift] | None,
    env: Mapping[str, str | None] | None,
    args: Sequence[Text] | None,
) -> Request:
    return Request(
        only=as_steps(only),
        downstream=downstream,
        gifts={os.fsencode(path): gift for path, gift in (give or {}).items()},
        variables=checked_variables(env or {}),
        arguments=None if args is None else tuple(as_paths(args)),
    )


def carry_out(
    store: Store,
    unit: UnitRow,
    row: RunRow,
    request: Request,
    options: RepeatOptions,
    control: Control | None,
) -> int:
    """Return the new run's number."""
    with_trace, marked = (
        not options.fast or any(request),
        request._replace(always_run=marked_steps(unit)),
    )
    if options.host is not None:
        from scicase.exchange.sending import repeat_elsewhere

        prepared = prepare(History(store, unit.uuid, row), marked._replace(mounts=()), store)
        with steered(control) as steering:
            return repeat_elsewhere(store, unit, row, marked, prepared, options, steering)
    with closing(Session(REPEATER, own_session=True)) as session:
        history = History(store, unit.uuid, row, with_trace)
        prepared = prepare(history, marked, store)
        with steered(control) as steering:
            return repeat(store, unit.uuid, history, prepared, options, steering, session)
