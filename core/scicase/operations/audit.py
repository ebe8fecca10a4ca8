"""An audit, with what may go with it: whole packages, and reports to a hub."""

from collections.abc import Sequence
from contextlib import closing
from functools import partial

from scicase.arguments import Text
from scicase.control import Control, supervised
from scicase.errors import UsageError
from scicase.recording.options import AuditOptions
from scicase.store.stored_run import StoredRun
from scicase.store.stored_unit import StoredUnit
from scicase.trace.client import TracerClient
from scicase.trace.process import AUDITOR


def audit_command(
    unit: StoredUnit, command: Sequence[Text], options: AuditOptions, control: Control | None = None
) -> StoredRun:
    _check(options)
    with closing(TracerClient(AUDITOR, own_session=not options.attach)) as tracer:
        # These load while the tracer's process does.
        from scicase.recording.audit import audit
        from scicase.recording.launch import capture_launch

        launch = capture_launch(command, options.cwd, options.env)
        record = partial(audit, unit, launch, options, tracer)
        if options.include_packages:
            from scicase.modify.include_packages import with_whole_packages

            record = partial(record, add_packages=with_whole_packages)
        if options.report is None:
            with supervised(control) as supervisor:
                return record(supervisor)
        from scicase.exchange.hub.reports import Report

        report = Report(unit, options.report, launch)
        with report.going_on() as on_start, supervised(control) as supervisor:
            run = record(supervisor, on_start=on_start)
        report.end(run)
        return run


def _check(options: AuditOptions) -> None:
    if options.include_packages and not options.pack:
        raise UsageError("--include-packages packs files, and --no-pack none.", "Leave one out.")
    if options.terminal and (options.attach or options.input is not None):
        problem = "With terminal=True, input is what is sent."
        raise UsageError(problem, "Leave out attach and input.")
