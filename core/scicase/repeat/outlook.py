"""What a repeat is expected to do, for each of its parent's processes."""

from scicase.provenance.family import Family
from scicase.repeat.history import History
from scicase.repeat.request import Prepared
from scicase.reuse.forecast import Outlook, forecast


def outlooks(history: History, prepared: Prepared, reuse: bool) -> dict[int, Outlook]:
    """Those that a partial repeat leaves out are not listed."""
    run, family = history.parent, Family(history.parent.trace)
    reasons = prepared.part.reasons if prepared.part else {}
    within = {m.id for pick in reasons for m in family.members(pick)}
    within = within or {process.id for process in run.trace.processes}
    if reuse and prepared.modification.alters:
        found = forecast(history.timeline, prepared.modification, prepared.is_marked, within)
    else:
        found = dict.fromkeys(within, Outlook("runs"))
    return dict(sorted(found.items()))
