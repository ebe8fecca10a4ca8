"""What a repeat is expected to do, in the API's terms."""

import os

from scicase.api.brief import ContainerSize
from scicase.api.views import Plan, PlannedProcess
from scicase.repeat.lineage import Lineage
from scicase.repeat.plan import predictions
from scicase.repeat.request import Prepared


def plan_of(lineage: Lineage, prepared: Prepared, reuse: bool) -> Plan:
    trace = lineage.parent.trace
    picks = (
        {pick.process: (pick, why) for pick, why in prepared.part.reasons.items()}
        if prepared.part
        else {}
    )
    processes = []
    for number, (expected, reason) in predictions(lineage, prepared, reuse).items():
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
