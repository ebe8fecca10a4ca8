"""What is expected of a repeat, and what came of one, as marks on the graph. No Qt here."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

from scicase import Plan, Run, ScicaseError
from scicase.frontend.diagrams import Openness
from scicase.frontend.repeats import RepeatOptions
from scicase_app.text import run_text

if TYPE_CHECKING:
    from scicase.frontend.explorer import Explorer, Members


class Mark(NamedTuple):
    text: str
    tone: Literal["good", "bad", "warning", "neutral"]


class Forecast(NamedTuple):
    sentence: str = ""
    details: tuple[str, ...] = ()
    is_possible: bool = False


class Marks(NamedTuple):
    marks: dict[str, Mark] = {}  # noqa: RUF012 - it is never changed
    steps: tuple[int, ...] = ()  # The selected ones.
    of_steps: Forecast = Forecast()
    of_draft: Forecast = Forecast()


_FATES = {
    "runs": Mark("will run", "warning"),
    "may-run": Mark("may run", "neutral"),
    "pulled-in": Mark("pulled in", "warning"),
    "ran": Mark("ran", "warning"),
    "reused": Mark("reused", "good"),
}
_CHANGES = {"changed": "changed", "extra": "new", "embedded-time": "other time"}


def outlook(
    explorer: Explorer,
    run: Run,
    state: Openness,
    selection: Sequence[str],
    downstream: bool,
    draft: RepeatOptions,
    matched: Sequence[int],
) -> Marks:
    """`matched` are the steps that a search by example has found."""
    visible = explorer.members(state)
    steps = tuple(
        sorted({step for node in selection if node in visible for step in visible[node].steps})
    )
    draft_plan, of_draft = None, Forecast()
    if draft != RepeatOptions():
        draft_plan, of_draft = _planned(explorer, draft)
    steps_plan, of_steps = None, Forecast()
    if steps:
        steps_plan, of_steps = _planned(explorer, draft.but(only=steps, downstream=downstream))
    if plan := draft_plan or steps_plan:
        fates = {p.id: "pulled-in" if p.pulled_in else p.expected for p in plan.processes}
        files = {
            path: Mark("edited" if isinstance(g, bytes) else "replaced", "warning")
            for path, g in draft.give.items()
        }
        marks = _marks(visible, fates, files, {})
    elif matched:
        found = (node for node, members in visible.items() if members.processes & {*matched})
        marks = dict.fromkeys(found, Mark("matches", "good"))
    else:
        marks = _aftermath(run, visible)
    return Marks(marks, steps, of_steps, of_draft)


def _planned(explorer: Explorer, options: RepeatOptions) -> tuple[Plan | None, Forecast]:
    """Without a plan, the forecast says why the repeat would be refused."""
    try:
        plan = explorer.plan(options)
    except ScicaseError as error:
        return None, Forecast(error.problem, (error.remedy,))
    return plan, _forecast(explorer, plan)


def _forecast(explorer: Explorer, plan: Plan) -> Forecast:
    joined = (p for p in plan.processes if p.pulled_in)
    details = tuple(f"{explorer.name(p.id)} is pulled in: it {p.pulled_in}." for p in joined)
    return Forecast(run_text.outlook(plan), details[:200], is_possible=True)


def _aftermath(run: Run, visible: Mapping[str, Members]) -> dict[str, Mark]:
    is_changed = run.verdict in ("reproducible", "unknown")
    fates = {p.id: "reused" if p.reused else "ran" for p in run.processes} if is_changed else {}
    given = dict.fromkeys(run.change.given if run.change else (), Mark("given", "neutral"))
    tone: Literal["bad", "neutral"] = "neutral" if is_changed else "bad"
    changed = {
        d.path or "": Mark(_CHANGES[d.kind], tone) for d in run.differences if d.kind in _CHANGES
    }
    marks = _marks(visible, fates, given, changed)
    failed = {p.id: p.exit_code for p in run.processes if p.exit_code and run.exit_code}
    culprit = run.first_difference.process if run.first_difference else None
    for node, members in visible.items():
        if code := next((failed[step] for step in members.steps if step in failed), 0):
            marks[node] = Mark(f"failed ({code})", "bad")
        elif culprit in members.processes:
            marks[node] = Mark("first to differ", "bad")
    return marks


def _marks(
    visible: Mapping[str, Members],
    fates: Mapping[int, str],
    inputs: Mapping[str, Mark],
    outputs: Mapping[str, Mark],
) -> dict[str, Mark]:
    marks = {}
    for node, members in visible.items():
        if members.steps:
            found = Counter(fates[step] for step in members.steps if step in fates)
            tally = {_FATES[fate]: found[fate] for fate in _FATES if found[fate]}
            total = len(members.steps)
        else:
            hits = [
                *(inputs.get(p) for p in members.inputs),
                *(outputs.get(p) for p in members.outputs),
            ]
            tally, total = Counter(filter(None, hits)), len(hits)
        if list(tally.values()) == [total]:
            marks[node] = next(iter(tally))
        elif tally:
            text = ", ".join(f"{count:,} {mark.text}" for mark, count in tally.items())
            marks[node] = next(iter(tally))._replace(text=text)
    return marks
