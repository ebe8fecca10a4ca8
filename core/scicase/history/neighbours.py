"""Matches the steps and files of two runs that are named or shaped differently.

What has the same label is paired first. The rest is scored by how alike it looks and how alike its
neighbours are, a few times over, so that likeness spreads along the flow of data.
"""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Sequence
from itertools import chain, product

from rapidfuzz.distance import Indel

from scicase.history.pairing import commands_of, pair_by_label
from scicase.history.pipeline import Pipeline, StepNode

Item = StepNode | bytes
Scores = dict[tuple[Item, Item], float]

_MOST_UNPAIRED, _MOST_NEIGHBOURS, _ROUNDS = 100, 8, 3
_OWN_SHARE = 0.4
_LEAST_SCORE, _LEAST_LEAD = 0.45, 0.015  # Less of a lead over the next best would be a guess.


class _Side:
    def __init__(self, pipeline: Pipeline) -> None:
        self.pipeline = pipeline
        self.steps = [s for s in pipeline.stages if s.is_meaningful or s.driver is None]
        self._places = {step: place / len(self.steps) for place, step in enumerate(self.steps)}
        self.around: dict[Item, dict[str, list[Item]]] = defaultdict(lambda: defaultdict(list))
        for step in self.steps:
            links: list[tuple[str, Item]] = [
                *(("script" if name == step.script else "reads", name) for name in step.reads),
                *(("writes", name) for name in step.writes),
                *(("pipe", feeder) for feeder in step.feeders),
            ]
            for how, other in links:
                self.around[step][how].append(other)
                self.around[other][f"{how} of"].append(step)

    def kind(self, item: Item) -> Hashable:
        """Only what is of one kind is paired: a table never stands for a script."""
        if isinstance(item, StepNode):
            return item.is_driver
        return item in self.pipeline.originals, os.path.splitext(item)[1].lower()

    def place(self, item: Item) -> float:
        steps = [item] if isinstance(item, StepNode) else chain(*self.around[item].values())
        return min((self._places.get(s, 1) for s in steps if isinstance(s, StepNode)), default=1)


class Counterparts:
    """`wanted` are the files of `a` that matter most, should there be too many to score."""

    def __init__(self, a: Pipeline, b: Pipeline, wanted: Collection[bytes]) -> None:
        self._a, self._b, self._wanted = _Side(a), _Side(b), wanted
        self.pairs: dict[Item, Item] = {}
        self.reasons: dict[Item, str] = {}
        for old, new in pair_by_label(a, b, commands_of(a, b)).items():
            if old.name == new.name or (old.is_driver and new.is_driver):
                self.pairs[old] = new
                self.reasons[old] = "name" if old.name == new.name else "place"
        self._pair_files("name", lambda side, name: name)
        self._pair_files("bytes", lambda side, name: frozenset(side.pipeline.digests[name]))
        self._pair_files("name", lambda side, name: os.path.basename(name))
        while found := self._mutual_best(self._scores()):
            self.pairs |= found
            self.reasons |= dict.fromkeys(found, "neighbours")

    def _pair_files(self, reason: str, key: Callable[[_Side, bytes], Hashable]) -> None:
        unique = []
        for side, taken in ((self._a, set(self.pairs)), (self._b, set(self.pairs.values()))):
            free = (name for name in side.pipeline.roles if name not in taken)
            keys = {name: (name in side.pipeline.originals, key(side, name)) for name in free}
            counts = Counter(keys.values())
            unique.append({key: name for name, key in keys.items() if counts[key] == 1})
        for shared in unique[0].keys() & unique[1].keys():
            self.pairs[unique[0][shared]] = unique[1][shared]
            self.reasons[unique[0][shared]] = reason

    def _unpaired(self, side: _Side, taken: Collection[Item]) -> list[Item]:
        files = sorted(
            side.pipeline.roles,
            key=lambda name: (name not in self._wanted, name not in side.pipeline.originals),
        )
        steps: list[Item] = [step for step in side.steps if step not in taken]
        free: list[Item] = [name for name in files if name not in taken]
        return steps[: _MOST_UNPAIRED // 2] + free[:_MOST_UNPAIRED]

    def _scores(self) -> Scores:
        a, b = self._a, self._b
        ours, theirs = self._unpaired(a, self.pairs), self._unpaired(b, set(self.pairs.values()))
        own = {
            (x, y): self._looks(x, y) for x, y in product(ours, theirs) if a.kind(x) == b.kind(y)
        }
        scores = own
        for _ in range(_ROUNDS):
            scores = {
                (x, y): _OWN_SHARE * looks + (1 - _OWN_SHARE) * self._company(x, y, scores)
                for (x, y), looks in own.items()
            }
        return scores

    def _looks(self, x: Item, y: Item) -> float:
        labels = (os.fsencode(item.name) if isinstance(item, StepNode) else item for item in (x, y))
        ours, theirs = (
            Counter({how: len(items) for how, items in side.around[item].items()})
            for side, item in ((self._a, x), (self._b, y))
        )
        degrees = (ours & theirs).total() / max((ours | theirs).total(), 1)
        nearness = 1 - abs(self._a.place(x) - self._b.place(y))
        return 0.4 * Indel.normalized_similarity(*labels) + 0.4 * degrees + 0.2 * nearness

    def _company(self, x: Item, y: Item, scores: Scores) -> float:
        ours, theirs = self._a.around[x], self._b.around[y]
        total = count = 0.0
        for how in ours.keys() | theirs.keys():
            here, there = (side.get(how, [])[:_MOST_NEIGHBOURS] for side in (ours, theirs))
            total += self._best_sum(here, there, scores)
            count += len(here) + len(there)
        return total / max(count, 1)

    def _best_sum(self, here: Sequence[Item], there: Sequence[Item], scores: Scores) -> float:
        table = [
            [1.0 if self.pairs.get(x) == y else scores.get((x, y), 0.0) for y in there]
            for x in here
        ]
        return sum(map(max, [*table, *zip(*table, strict=True)])) if here and there else 0

    def _mutual_best(self, scores: Scores) -> dict[Item, Item]:
        rows: dict[Item, list[float]] = defaultdict(lambda: [0])
        columns: dict[Item, list[float]] = defaultdict(lambda: [0])
        for (x, y), score in scores.items():
            rows[x].append(score)
            columns[y].append(score)
        for ranking in (*rows.values(), *columns.values()):
            ranking.sort()
        return {
            x: y
            for (x, y), score in scores.items()
            if score >= max(_LEAST_SCORE, rows[x][-2] + _LEAST_LEAD, columns[y][-2] + _LEAST_LEAD)
        }
