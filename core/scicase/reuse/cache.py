"""Answers the tracer, at each exec, with the recorded steps that it might reuse."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping

from scicase import debug
from scicase.provenance.process_tree import StepRef
from scicase.record import Entry, Exec, Launch, Slice
from scicase.reuse.bars import Supplier
from scicase.reuse.cache_key import StepKey, differences, step_key
from scicase.reuse.entry import CachedStep, MustRunError, cache_step
from scicase.store.reader import Reader
from scicase.text import printable
from scicase.trace.protocol import CacheEntry, CacheLookup, CacheMiss, Pieces

_TRIES_PER_RUN = 16  # Among steps that differ only in the files that they found.
_BATCH_BYTES, _BATCH_PIECES = 4 << 20, 2000


class RunIndex:
    """One run's steps, by their keys.

    Each is reused once at most: a hundred random draws must not all be the first.
    """

    def __init__(self, supplier: Supplier, is_marked: Callable[[Exec], bool]) -> None:
        run = supplier.timeline.run
        self._supplier = supplier
        self._is_marked = is_marked
        self._steps: dict[StepKey | None, list[StepRef]] = defaultdict(list)
        self._spent: set[StepRef] = set()
        for process in run.trace.processes:
            for number, start in enumerate(process.execs):
                environment = run.trace.environments[start.environment]
                key = step_key(start, environment, run.container.launch)
                self._steps[key].append(StepRef(process.id, number))

    def candidates(self, key: StepKey, turn: int) -> Iterator[CachedStep]:
        """Yield the unspent steps with this key, for the exec that is the `turn`th to have it.

        Those that were nearest to that turn in the recorded run come first.
        """
        steps = self._steps.get(key, [])
        near = range(max(turn - _TRIES_PER_RUN, 0), min(turn + _TRIES_PER_RUN, len(steps)))
        for place in sorted(near, key=lambda place: abs(place - turn))[:_TRIES_PER_RUN]:
            if steps[place] not in self._spent:
                try:
                    yield self._cached(steps[place])
                except MustRunError as reason:
                    debug.log(f"cache: the recorded {printable(key.program)} {reason}")
                    self._spent.add(steps[place])

    def _cached(self, step: StepRef) -> CachedStep:
        if reason := self._supplier.bar(step, self._is_marked):
            raise MustRunError(reason)
        return cache_step(self._supplier.timeline, step, self._is_marked)

    def keys_of(self, program: bytes) -> list[StepKey]:
        """Return the keys of the steps that ran this program."""
        return [key for key in self._steps if key and key.program == program]

    def spend(self, cached: CachedStep) -> None:
        """Mark a step, and every step inside it, as reused."""
        for member in cached.footprint.members.values():
            self._spent.update(StepRef(member.id, number) for number in range(len(member.execs)))


class StepCache:
    """The caller's side of reuse.

    It reads `runs` only as far as is needed. `originals` are the entries of the container that is
    being repeated, and `is_marked` tells the steps that must always run.
    """

    def __init__(
        self,
        runs: Iterable[Supplier],
        launch: Launch,
        originals: Mapping[bytes, Entry],
        is_marked: Callable[[Exec], bool],
        reader: Reader,
    ) -> None:
        self._runs = iter(runs)
        self._launch = launch
        self._originals = originals
        self._is_marked = is_marked
        self._reader = reader
        self._indexes: list[RunIndex] = []
        self._turns: Counter[StepKey | None] = Counter()
        self._candidates: Iterator[tuple[RunIndex, CachedStep]] = iter(())
        self._proposed: tuple[RunIndex, CachedStep] | None = None
        self._pieces: Iterator[bytes | int | None] = iter(())

    def consult(self, question: CacheLookup) -> CacheEntry | CacheMiss:
        """Answer a lookup with the next recorded step that has the exec's key, if one is left."""
        if question.declined:
            self._proposed = next(self._candidates, None)
        else:
            key = step_key(question.start, question.environment.split(b"\0"), self._launch)
            self._candidates = iter(()) if key is None else self._find(key, self._turns[key])
            self._turns[key] += 1
            self._proposed = next(self._candidates, None)
            if self._proposed is None and debug.is_on():
                debug.log(f"cache: {printable(question.start.program)} {self._why_none(key)}")
        if self._proposed is None:
            return CacheMiss()
        _, cached = self._proposed
        return cached.entry_for(self._originals)

    def _why_none(self, key: StepKey | None) -> str:
        """Say for the debug log why a lookup found nothing. By then every run is indexed."""
        if key is None:
            return "has a descriptor whose bytes are not recorded, such as a pipe"
        alike = [other for index in self._indexes for other in index.keys_of(key.program)]
        if not alike:
            return "has no recorded step that could be reused"
        if nearest := min((differences(key, other) for other in alike), key=len):
            return f"differs from the nearest recorded step in: {', '.join(nearest)}"
        return "was recorded, but those steps are used up or must run"

    def more(self) -> Pieces:
        """Answer NextBytes with the next batch of the accepted entry's bytes."""
        if self._proposed:
            (index, cached), self._proposed = self._proposed, None
            index.spend(cached)
            self._pieces = self._stream(cached.contents)
        batch, size = [], 0
        for piece in self._pieces:
            batch.append(piece)
            size += len(piece) if isinstance(piece, bytes) else 0
            if size >= _BATCH_BYTES or len(batch) >= _BATCH_PIECES:
                break
        return Pieces(tuple(batch))

    def _find(self, key: StepKey, turn: int) -> Iterator[tuple[RunIndex, CachedStep]]:
        for index in self._all_indexes():
            yield from ((index, cached) for cached in index.candidates(key, turn))

    def _all_indexes(self) -> Iterator[RunIndex]:
        yield from list(self._indexes)
        for run in self._runs:
            self._indexes.append(RunIndex(run, self._is_marked))
            yield self._indexes[-1]

    def _stream(self, contents: Iterable[list[Slice]]) -> Iterator[bytes | int | None]:
        for slices in contents:
            for part in slices:
                if part == Slice(part.digest):
                    yield from self._reader.pieces(part.digest)
                else:
                    yield from self._reader.splice([part])
            yield None
