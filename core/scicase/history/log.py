"""The version tree, in the order of its rows, with what is dull folded."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from typing import Literal, NamedTuple

from scicase.store.stored_run import StoredRun
from scicase.text import command_line, counted, some

Fold = Literal["repeats", "stretch", "sweep"]
_LEAST_FOLDED: dict[Fold, int] = {"repeats": 2, "stretch": 2, "sweep": 4}


class LogRow(NamedTuple):
    """The fields are those of `scicase.LogEntry`."""

    runs: list[StoredRun]
    change: str
    depth: int
    continues: bool
    fold: Fold | None


class _Group(NamedTuple):
    """The runs of one row, and the children that hang from it."""

    runs: list[StoredRun]
    fold: Fold | None
    below: list[StoredRun]


class _Place(NamedTuple):
    group: _Group
    depth: int
    continues: bool = False  # It stays in its parent's column.
    is_only_child: bool = False


def arrange(
    runs: Sequence[StoredRun],
    keep: Collection[str] = (),
    fold: bool = True,
    only: Collection[str] | None = None,
) -> list[LogRow]:
    """The runs named in `keep` never fold. With `only`, just those and their ancestors show."""
    if only is not None:
        wanted = _with_ancestors(only, runs)
        runs, keep = [run for run in runs if run.name in wanted], {*keep, *only}
    return _Tree(runs, set(keep) if fold else {run.name for run in runs}).rows()


def _with_ancestors(names: Collection[str], runs: Sequence[StoredRun]) -> set[str]:
    parents, found = {run.name: run.parent_name for run in runs}, set[str]()
    for name in names:
        ancestor: str | None = name
        while ancestor is not None and ancestor not in found:
            found.add(ancestor)
            ancestor = parents.get(ancestor)
    return found


class _Tree:
    def __init__(self, runs: Sequence[StoredRun], kept: set[str]) -> None:
        self._kept, self._known = kept, {run.number for run in runs}
        self._children: dict[int | None, list[StoredRun]] = defaultdict(list)
        for run in runs:
            self._children[run.head.parent if run.head.parent in self._known else None].append(run)

    def rows(self) -> list[LogRow]:
        rows = []
        waiting = [_Place(self._alone(run), 0) for run in reversed(self._children[None])]
        while waiting:
            group, depth, continues, is_only_child = waiting.pop()
            rows.append(LogRow(group.runs, self._change(group), depth, continues, group.fold))
            below = self._grouped(group.below)
            # A line of runs stays in its column, or a long history would leave the page.
            trunk = None
            if audits := [child for child in below if _is_audit(child.runs[0])]:
                trunk = audits[-1]
            elif is_only_child and len(below) == 1:
                trunk = below[0]
            if trunk:
                waiting.append(_Place(trunk, depth, continues=True, is_only_child=not audits))
            for child in reversed(below):
                if child is not trunk:
                    waiting.append(_Place(child, depth + 1, is_only_child=len(below) == 1))
        return rows

    def _alone(self, run: StoredRun) -> _Group:
        return _Group([run], None, self._children[run.number])

    def _grouped(self, siblings: list[StoredRun]) -> list[_Group]:
        alike: dict[tuple[Fold | None, Hashable], list[StoredRun]] = defaultdict(list)
        for run in siblings:
            if self._is_mere_repeat(run) and not run.head.point:
                alike["repeats", None].append(run)
            elif run.head.point and self._is_dull(run) and not self._children[run.number]:
                alike["sweep", tuple(_swept(run))].append(run)
            else:
                alike[None, run.number].append(run)
        groups: list[_Group] = []
        for (fold, _), runs in alike.items():
            if fold is not None and len(runs) >= _LEAST_FOLDED[fold]:
                groups.append(_Group(runs, fold, []))
            else:
                groups += map(self._stretch_from, runs)
        return sorted(groups, key=lambda group: group.runs[0].number)

    def _stretch_from(self, first: StoredRun) -> _Group:
        """Runs that only led on to the next, with their exact repeats."""
        runs, run, length = [], first, 0
        while self._is_dull(run):
            children = self._children[run.number]
            onward = [child for child in children if not self._is_mere_repeat(child)]
            if len(onward) != 1 or _is_audit(onward[0]) != _is_audit(first):
                break
            runs += [run, *(child for child in children if child is not onward[0])]
            run, length = onward[0], length + 1
        if length < _LEAST_FOLDED["stretch"]:
            return self._alone(first)
        return _Group(runs, "stretch", [run])

    def _is_dull(self, run: StoredRun) -> bool:
        head = run.head
        is_marked = run.name in self._kept or run.row.annotations
        has_failed = head.exit_code or head.verdict == "non-repeatable"
        is_sound = head.verdict == "repeatable" or not has_failed
        return head.status == "finished" and is_sound and not is_marked

    def _is_mere_repeat(self, run: StoredRun) -> bool:
        is_exact = (run.head.kind, run.head.verdict) == ("exact", "repeatable")
        return is_exact and self._is_dull(run) and not self._children[run.number]

    def _change(self, group: _Group) -> str:
        first = group.runs[0]
        if group.fold == "repeats":
            return counted(len(group.runs), "exact repeat")
        if group.fold == "sweep":
            return f"{counted(len(group.runs), 'point')} over {some(_swept(first))}"
        if group.fold == "stretch":
            changes = dict.fromkeys(_edge(run) for run in group.runs if run.head.kind != "exact")
            return f"{counted(len(group.runs), 'run')}: {'; '.join(changes) or 'exact repeats'}"
        command = command_line(first.head.argv, 200)
        if first.head.parent is None:
            return first.head.summary or command
        if first.head.parent in self._known:
            return _edge(first)
        return command if _is_audit(first) else f"{_edge(first)} (from {first.parent_name})"


def _swept(run: StoredRun) -> list[str]:
    return [name for name, _ in run.head.point]


def _is_audit(run: StoredRun) -> bool:
    return run.head.kind == "audit" and not run.head.derived


def _edge(run: StoredRun) -> str:
    summary = run.head.summary
    if _is_audit(run):
        return f"audited again: {summary}" if summary else "audited again"
    return summary or "exact repeat"
