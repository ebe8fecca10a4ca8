"""Repeats one run with the change that leads from a second to a third."""

from typing import NamedTuple

from scicase.control import Control
from scicase.errors import UsageError
from scicase.history.analogy import Side, Transfer
from scicase.operations.repeat import repeat
from scicase.record import Modification
from scicase.repeat.lineage import Lineage
from scicase.repeat.options import RepeatOptions
from scicase.repeat.plan import Plan, plan
from scicase.store.stored_run import StoredRun


class Applied(NamedTuple):
    mapped: tuple[str, ...]
    unmapped: tuple[str, ...]
    plan: Plan | None = None
    run: StoredRun | None = None


def apply_analogy(
    a: StoredRun,
    b: StoredRun,
    onto: StoredRun,
    options: RepeatOptions,
    dry_run: bool,
    control: Control | None,
) -> Applied:
    transfer = _transfer(a, b, onto)
    applied = Applied(tuple(transfer.mapped), tuple(transfer.unmapped))
    if not applied.mapped and dry_run:
        return applied
    if not applied.mapped:
        why = " ".join(applied.unmapped[:5]) or f"It has all that {b.name} has and {a.name} lacks."
        raise UsageError(
            f"Nothing of the change from {a.name} to {b.name} applies to {onto.name}. {why}",
            f"See the change with: scicase diff {a.name} {b.name}",
        )
    request = transfer.request.with_options(**options.keywords())._replace(
        remark=f"as from {a.name} to {b.name}",
        warnings=tuple(f"Not carried over from {b.name}: {line}" for line in applied.unmapped),
    )
    applied = applied._replace(plan=plan(Lineage(onto), request))
    return applied if dry_run else applied._replace(run=repeat(onto, request, control))


def _transfer(a: StoredRun, b: StoredRun, onto: StoredRun) -> Transfer:
    old, new, third = (
        Side(run.name, run.head, run.recorded(), run.modification or Modification())
        for run in (a, b, onto)
    )
    if a.head.uuid == b.head.uuid:
        raise UsageError(f"There is no change from {a.name} to itself.", "Name two runs.")
    if new.change.steps and b.head.parent != a.number:
        problem = f"{b.name} is a part of {b.parent_name}, so it cannot be held against {a.name}."
        raise UsageError(problem, f"Take the change from {b.parent_name} to {b.name}.")
    return Transfer(old, new, third, a.reader)
