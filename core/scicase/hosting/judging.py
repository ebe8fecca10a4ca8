"""Two accounts' runs side by side. The verdict is worked out here, since one that was pushed is
only its sender's claim."""

from typing import NamedTuple

from scicase.api.diff import Diff, DiffRow
from scicase.api.run import Run
from scicase.content import text_contrast
from scicase.content.model import Content, Tolerance
from scicase.errors import IncompleteContainerError, NotFoundError, UsageError
from scicase.history.tabulating import ASIDE, STATUS
from scicase.repeat.verdict import VERDICTS
from scicase.wording import counted, printable, some

__all__ = ["VERDICTS", "Judgement", "judge"]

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
    diff = Diff(target, run)
    if diff.verdict is None:
        why = " ".join(diff.notes) or "Their standard outputs cannot be compared."
        raise UsageError(why, "Choose two runs that went to their end.")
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
    ] or ["The code and the inputs are the same."]
    unlike = _unlike(diff.outputs)
    lines += [_output(diff, row, measures) for row in unlike[:_MOST_COMPARED]]
    if more := unlike[_MOST_COMPARED:]:
        lines.append(f"And {counted(len(more), 'more output')} that differ.")
    if diff.verdict in ("repeatable", "reproducible"):
        lines.append("The outputs are the same, byte for byte.")
    containers = [each._container for each in (target, run) if each._container]
    if aside := sorted(
        {printable(p) for c in containers for p in (*c.excluded, *c.withheld_files)}
    ):
        lines.append(f"Left out of the verdict, as set aside or withheld: {some(aside, 20)}.")
    return Judgement(diff.verdict, lines)


def _unlike(rows: tuple[DiffRow, ...]) -> list[DiffRow]:
    return [row for row in rows if row.state != "same" and row.detail != ASIDE]


def _output(diff: Diff, row: DiffRow, measures: bool) -> str:
    name = printable(row.name)
    if row.name == STATUS:
        return f"The exit status is {row.b}, and was {row.a}."
    if row.state != "changed":
        return f"{name} is {'missing' if row.state == 'only-a' else 'new'}."
    similarity = _similarity(diff, row.name) if measures else None
    more = row.detail if similarity is None else f"Levenshtein similarity {similarity:.1%}"
    return f"{name} differs{f': {more}' * bool(more)}."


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
    found = text_contrast.compare(sides[0], sides[1], Tolerance())
    return None if found is None or found.similarity is None else min(found.similarity, 0.999)
