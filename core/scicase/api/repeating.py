"""Turns the arguments of a repeat into the library's own terms, and its plan into the API's."""

import os
from collections.abc import Iterable, Mapping, Sequence

from scicase.api.arguments import Text, as_paths, as_steps
from scicase.api.views import ContainerSize, Plan, PlannedProcess
from scicase.modify.command import checked_variables
from scicase.modify.giving import Gift
from scicase.repeat.history import History
from scicase.repeat.outlook import outlooks
from scicase.repeat.request import Prepared, Request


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


def plan_of(history: History, prepared: Prepared, reuse: bool) -> Plan:
    trace = history.parent.trace
    picks = (
        {pick.process: (pick, why) for pick, why in prepared.part.reasons.items()}
        if prepared.part
        else {}
    )
    processes = []
    for number, (expected, reason) in outlooks(history, prepared, reuse).items():
        process = trace.processes[number - 1]
        pick, pulled_in = picks.get(number, (None, ""))
        processes.append(
            PlannedProcess(
                id=number,
                parent=None if pick else process.parent,
                argv=tuple(
                    map(os.fsdecode, process.execs[pick.exec].argv if pick else process.argv)
                ),
                expected=expected,
                reason=reason,
                pulled_in=pulled_in,
            )
        )
    held = [entry.size for entry in prepared.reference.container.entries if entry.stored]
    return Plan(
        processes=tuple(processes), container=ContainerSize(files=len(held), bytes=sum(held))
    )
