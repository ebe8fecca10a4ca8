"""Turns the arguments of a repeat into the library's own terms, and has it made."""

import os
from collections.abc import Iterable, Mapping, Sequence

from scicase.api.arguments import Text, as_paths, as_steps
from scicase.control import Control, Meter, supervised
from scicase.local_repeat import run_locally
from scicase.modify.command import checked_variables
from scicase.modify.give import Replacement
from scicase.repeat.lineage import Lineage
from scicase.repeat.request import Request
from scicase.repeat.runner import RepeatOptions
from scicase.store.catalogue import RunRow, UnitRow
from scicase.store.references import marked_steps
from scicase.store.store import Store


def request_for(
    only: Iterable[Text | int],
    downstream: bool,
    give: Mapping[str, Replacement] | None,
    env: Mapping[str, str | None] | None,
    args: Sequence[Text] | None,
) -> Request:
    return Request(
        only=as_steps(only),
        downstream=downstream,
        replacements={os.fsencode(path): replacement for path, replacement in (give or {}).items()},
        variables=checked_variables(env or {}),
        arguments=None if args is None else tuple(as_paths(args)),
    )


def with_upgrades(lineage: Lineage, request: Request, names: Sequence[str]) -> Request:
    from scicase.modify.upgrade import upgrade

    edits, found = upgrade(lineage.parent.container, lineage.name, names)
    pairs = (words.rpartition(" → ") for words in found.words)
    warnings = tuple(
        f"This machine has the same version, {old}, so no update was tried."
        for old, _, new in pairs
        if old.endswith(f" {new}")
    )
    return request._replace(edits=edits, upgrade=found, warnings=warnings)


def carry_out(
    store: Store,
    unit: UnitRow,
    row: RunRow,
    request: Request,
    options: RepeatOptions,
    control: Control | None,
) -> int:
    """Return the new run's number."""
    marked = request._replace(always_run=marked_steps(unit))
    with supervised(control) as supervisor:
        if options.host is None:
            return run_locally(store, unit.uuid, row, marked, options, supervisor)
        from scicase.exchange.hub.addresses import names_a_hub
        from scicase.remote.client import RemoteRepeat
        from scicase.remote.ssh import connected

        dispatch = RemoteRepeat(store, unit, row, marked, options, supervisor)
        if names_a_hub(options.host):
            from scicase.exchange.hub.connection import Site
            from scicase.remote.hub import HubExecutor

            site = Site(store, options.host)
            with site.signed_in(Meter(supervisor)) as http:
                return dispatch.by(HubExecutor(http, supervisor, options.attach), site.host)
        with connected(options.host, supervisor) as link:
            return dispatch.over(link, options.host)
