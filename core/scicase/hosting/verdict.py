"""Two accounts' runs side by side. The verdict is worked out here, since one that was pushed is
only its sender's claim."""

import os
from typing import NamedTuple

from scicase.api.diff import Diff
from scicase.api.run import Run, stored_run
from scicase.compare.verdict import verdict_for
from scicase.content import text_diff
from scicase.content.model import Content, Tolerance
from scicase.errors import IncompleteContainerError, NotFoundError, UsageError
from scicase.history.diff import DiffRow
from scicase.record import Container
from scicase.text import counted, printable, some

_MOST_COMPARED = 20
_MOST_BYTES = 2_000_000


class Judgement(NamedTuple):
    verdict: str
    evidence: list[str]


def judge(target: Run, run: Run, measures: bool) -> Judgement:
    """With `measures`, the evidence has the Levenshtein similarity of texts that differ."""
    for each, whose in ((run, "Your record"), (target, "The other record")):
        if each.derived:
            problem = f"{whose} was cut or repacked from another, and has not run."
            raise UsageError(problem, "Choose one that has.")
    if (run.kind == "partial") != (target.kind == "partial"):
        problem = "One of the two records ran only some steps, so there is no verdict on the whole."
        raise UsageError(problem, "Repeat the whole run, and push that.")
    diff = Diff(target, _with_nothing_aside(run))
    if diff.verdict is None:
        why = " ".join(diff.notes) or "Their standard outputs cannot be compared."
        raise UsageError(why, "Choose two runs that went to their end.")
    if unread := [printable(row.name) for row in diff.outputs if row.uncounted == "unread"]:
        problem = f"There is no verdict, since {some(unread)} was withheld or could not be read."
        raise UsageError(problem, "If it is no secret, remove the record and push with --allow.")
    is_same, secrets = diff.verdict in ("repeatable", "reproducible"), _secrets_given(run)
    causes = {
        "Arguments": diff.arguments,
        "Variables": diff.variables,
        "Inputs": diff.inputs,
        "Software": diff.software,
    }
    lines = [
        f"{title} that differ: {some([printable(row.name) for row in rows], 8)}."
        for title, rows in ((title, _unlike(rows)) for title, rows in causes.items())
        if rows
    ]
    if secrets:
        lines.append(f"It was given its own {some(secrets, 8)}.")
    verdict = verdict_for(True, is_same) if secrets else diff.verdict
    lines = lines or ["The code and the inputs are the same."]
    unlike = _unlike(diff.outputs)
    lines += [_output(diff, row, measures) for row in unlike[:_MOST_COMPARED]]
    if more := unlike[_MOST_COMPARED:]:
        lines.append(f"And {counted(len(more), 'more output')} that differ.")
    if is_same:
        lines.append("The outputs are the same, byte for byte.")
    theirs = _container(target)
    variables = {*theirs.withheld_variables, *_container(run).withheld_variables}
    aside = {*theirs.excluded, *theirs.withheld_files, *(b"$" + name for name in variables)}
    if names := sorted(map(printable, aside)):
        lines.append(f"Not compared, as set aside or withheld: {some(names, 20)}.")
    return Judgement(verdict, lines)


def _with_nothing_aside(run: Run) -> Run:
    """What counts is for the target's author to say."""
    container = _container(run)._replace(excluded=(), withheld_files=())
    return Run(stored_run(run).with_container(container))


def _container(run: Run) -> Container:
    return stored_run(run).recorded().container


def _secrets_given(run: Run) -> list[str]:
    """They are changes, although their values have stayed with their owners."""
    container, change = _container(run), run.change
    withheld = set(map(os.fsdecode, (*container.withheld_variables, *container.withheld_files)))
    given = (*change.env, *change.given) if change else ()
    return [printable(name) for name in given if name in withheld]


def _unlike(rows: tuple[DiffRow, ...]) -> list[DiffRow]:
    return [row for row in rows if row.state != "same" and row.uncounted != "set-aside"]


def _output(diff: Diff, row: DiffRow, measures: bool) -> str:
    name = printable(row.name)
    if row.kind == "exit-status":
        return f"The exit status is {row.b}, and was {row.a}."
    if row.state != "changed":
        return f"{name} is {'missing' if row.state == 'only-a' else 'new'}."
    similarity = _similarity(diff, row.name) if measures else None
    more = row.detail if similarity is None else f"Levenshtein similarity {similarity:.1%}"
    return f"{name} differs: {more}." if more else f"{name} differs."


def _similarity(diff: Diff, name: str) -> float | None:
    sides = []
    for run in (diff.a, diff.b):
        try:
            data = Content(name, 0, run.stream(name)).read(_MOST_BYTES + 1)
        except (IncompleteContainerError, NotFoundError):
            return None
        if len(data) > _MOST_BYTES:
            return None
        sides.append(Content(name, len(data), [data]))
    found = text_diff.compare(sides[0], sides[1], Tolerance())
    return None if found is None or found.similarity is None else min(found.similarity, 0.999)
