"""A repeat from start to end, wherever it runs: here, over ssh, or on a hub."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from scicase.control import Control, Meter, Supervisor, supervised
from scicase.errors import UsageError
from scicase.local_repeat import run_locally
from scicase.repeat.backends import named_backend
from scicase.repeat.lineage import Lineage
from scicase.repeat.options import RepeatOptions
from scicase.repeat.request import Request
from scicase.store.stored_run import StoredRun, runs_of
from scicase.store.stored_unit import StoredUnit
from scicase.text import printable

if TYPE_CHECKING:
    from scicase.compose.composer import Composer


def repeat(parent: StoredRun, request: Request, control: Control | None = None) -> StoredRun:
    options = request.options
    check_options(options)
    with supervised(control) as supervisor:
        if options.on is None:
            run = run_locally(parent, request, supervisor)
        else:
            run = _run_remotely(parent, request, options.on, supervisor)
    _wrap_up(run, options)
    return run


def run_pipeline(
    composer: "Composer", options: RepeatOptions, control: Control | None
) -> StoredRun:
    check_options(options)
    run = composer.run(options, control)
    _wrap_up(run, options)
    return run


def check_options(options: RepeatOptions) -> None:
    """Refuse at once what would otherwise fail only after the run."""
    named_backend(options.backend)
    if options.out is not None:
        from scicase.repeat.outputs import check_destination

        check_destination(os.fsencode(options.out))


def _wrap_up(run: StoredRun, options: RepeatOptions) -> None:
    """Trust is remembered only now, so that a request that is refused leaves none behind."""
    if options.trust:
        run.unit.trust()
    if options.out is not None and run.head.status == "finished":
        from scicase.repeat.outputs import save_outputs

        save_outputs(run, os.fsencode(options.out))


def _run_remotely(
    parent: StoredRun, request: Request, host: str, supervisor: Supervisor
) -> StoredRun:
    from scicase.exchange.hub.addresses import names_a_hub
    from scicase.remote.client import RemoteRepeat
    from scicase.remote.ssh import connected

    remote = RemoteRepeat(parent, request, supervisor)
    if not names_a_hub(host):
        with connected(host, supervisor) as link:
            return remote.over(link, host)
    from scicase.exchange.hub.connection import Site
    from scicase.remote.hub import HubExecutor

    site = Site(parent.store, host)
    with site.signed_in(Meter(supervisor)) as http:
        return remote.by(HubExecutor(http, supervisor, request.options.attach), site.host)


def commit_checkout(
    unit: StoredUnit, folder: bytes, options: RepeatOptions, control: Control | None
) -> StoredRun:
    """Repeat the run that was checked out there, with all that has been changed in the folder."""
    from scicase.modify.checkout import checked_out_from, edits_in_checkout

    name, uuid = checked_out_from(folder)
    parent = next((run for run in runs_of(unit) if run.head.uuid == uuid), None)
    if parent is None:
        problem = f"{printable(folder)} is a checkout of no run of sciunit '{unit.name}'."
        raise UsageError(problem, f"Open the sciunit that it came from, '{printable(name)}'.")
    request = Request(options, edits_in_checkout(Lineage(parent).parent, folder))
    if not request.alters:
        problem = f"Nothing in {printable(folder)} differs from {parent.name}."
        raise UsageError(problem, f"Edit a file there first, or use: scicase repeat {parent.name}")
    return repeat(parent, request, control)


def check_out_run(run: StoredRun, folder: bytes) -> Sequence[bytes]:
    """Write the run's folder as it was before the run, and return its files."""
    from scicase.modify.checkout import check_out

    container = Lineage(run).parent.container
    return check_out(container, folder, run.unit.name, run.head.uuid, run.reader)
