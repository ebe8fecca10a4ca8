"""The version tree, in the order of its rows, with what is dull folded."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from scicase.api.run import Run
from scicase.text import command_line, counted, some

Fold = Literal["repeats", "stretch", "sweep"]

_LEAST_FOLDED: dict[Fold, int] = {"repeats": 2, "stretch": 2, "sweep": 4}


@dataclass(frozen=True, kw_only=True)
class LogEntry:
    """One run, or with a `fold` several. `change` is what the edge from `parent` says.

    It hangs from the nearest entry above that is less deep; or, if it `continues`, as deep.
    """

    runs: tuple[Run, ...]
    parent: str | None
    change: str
    depth: int
    continues: bool
    fold: Fold | None


class _Row(NamedTuple):
    runs: list[Run]
    fold: Fold | None
    below: list[Run]


def arrange(
    runs: Sequence[Run],
    keep: Collection[str] = (),
    fold: bool = True,
    only: Collection[str] | None = None,
) -> list[LogEntry]:
    """Those in `keep` never fold. With `only`, just those and their ancestors are shown."""
    if only is not None:
        parents, wanted = {run.id: run.parent for run in runs}, set[str | None]()
        for line in only:
            ancestor: str | None = line
            while ancestor not in wanted:
                wanted.add(ancestor)
                ancestor = parents.get(ancestor or "")
        runs, keep = [run for run in runs if run.id in wanted], {*keep, *only}
    return _Tree(runs, set(keep) if fold else {run.id for run in runs}).entries()


class _Tree:
    def __init__(self, runs: Sequence[Run], kept: set[str]) -> None:
        self._kept, self._known = kept, {run.id for run in runs}
        self._children: dict[str | None, list[Run]] = defaultdict(list)
        for run in runs:
            self._children[run.parent if run.parent in self._known else None].append(run)

    def entries(self) -> list[LogEntry]:
        entries = []
        roots = [_Row([run], None, self._children[run.id]) for run in self._children[None]]
        waiting = [(row, 0, False, False) for row in reversed(roots)]
        while waiting:
            row, depth, continues, is_alone = waiting.pop()
            entries.append(
                LogEntry(
                    runs=tuple(row.runs),
                    parent=row.runs[0].parent,
                    change=self._change(row),
                    depth=depth,
                    continues=continues,
                    fold=row.fold,
                )
            )
            below = self._rows(row.below)
            # A line of runs stays in its column, or a long history would leave the page.
            audits = [child for child in below if _is_audit(child.runs[0])]
            trunk = audits[-1] if audits else below[0] if is_alone and len(below) == 1 else None
            branches = [
                (child, depth + 1, False, len(below) == 1) for child in below if child is not trunk
            ]
            waiting += [(trunk, depth, True, not audits)] if trunk else []
            waiting += reversed(branches)
        return entries

    def _rows(self, siblings: list[Run]) -> list[_Row]:
        groups: dict[tuple[Fold | None, Hashable], list[Run]] = defaultdict(list)
        for run in siblings:
            if self._is_mere_repeat(run):
                groups["repeats", None].append(run)
            elif run.point and self._is_dull(run) and not self._children[run.id]:
                groups["sweep", tuple(run.point)].append(run)
            else:
                groups[None, run.id].append(run)
        rows: list[_Row] = []
        for (fold, _), runs in groups.items():
            is_folded = fold is not None and len(runs) >= _LEAST_FOLDED[fold]
            rows += [_Row(runs, fold, [])] if is_folded else map(self._stretch_from, runs)
        return sorted(rows, key=lambda row: int(row.runs[0].id[1:]))

    def _stretch_from(self, first: Run) -> _Row:
        """Runs that only led on to the next, with their exact repeats."""
        runs, run, length = [], first, 0
        while self._is_dull(run):
            children = self._children[run.id]
            onward = [child for child in children if not self._is_mere_repeat(child)]
            if len(onward) != 1 or _is_audit(onward[0]) != _is_audit(first):
                break
            runs += [run, *(child for child in children if child is not onward[0])]
            run, length = onward[0], length + 1
        if length < _LEAST_FOLDED["stretch"]:
            return _Row([first], None, self._children[first.id])
        return _Row(runs, "stretch", [run])

    def _is_dull(self, run: Run) -> bool:
        is_marked = run.id in self._kept or run.annotations or run.notes
        is_sound = run.verdict == "repeatable" or not (
            run.exit_code or run.verdict == "non-repeatable"
        )
        return run.status == "finished" and is_sound and not is_marked

    def _is_mere_repeat(self, run: Run) -> bool:
        is_exact = (run.kind, run.verdict) == ("exact", "repeatable")
        return is_exact and self._is_dull(run) and not self._children[run.id]

    def _change(self, row: _Row) -> str:
        first = row.runs[0]
        if row.fold == "repeats":
            return counted(len(row.runs), "exact repeat")
        if row.fold == "sweep":
            return f"{counted(len(row.runs), 'point')} over {some(list(first.point))}"
        if row.fold == "stretch":
            changes = dict.fromkeys(_edge(run) for run in row.runs if run.kind != "exact")
            return f"{counted(len(row.runs), 'run')}: {'; '.join(changes) or 'exact repeats'}"
        if first.parent is None or (_is_audit(first) and first.parent not in self._known):
            return (first.parent is None and first.summary) or command_line(first.command, 200)
        return _edge(first) + f" (from {first.parent})" * (first.parent not in self._known)


def _is_audit(run: Run) -> bool:
    return run.kind == "audit" and not run.derived


def _edge(run: Run) -> str:
    if _is_audit(run):
        return "audited again" + f": {run.summary}" * bool(run.summary)
    return run.summary or "exact repeat"
