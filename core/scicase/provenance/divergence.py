"""Finds the first step whose inputs were equal in two runs and whose outputs were not."""

from collections import Counter, defaultdict, deque
from collections.abc import Hashable, Iterable, Sequence

from scicase.provenance.labels import Labels
from scicase.record import Divergence, Process, Recorded
from scicase.text import command_line, short_path, some


class _Side:
    """One run, indexed by process."""

    def __init__(self, run: Recorded, labels: Labels) -> None:
        self.trace = trace = run.trace
        self.labels = labels
        self.children: dict[int | None, list[int]] = defaultdict(list)
        self.wrote: dict[int, list[int]] = defaultdict(list)
        self.feeders: dict[int, set[int]] = defaultdict(set)
        for process in trace.processes:
            self.children[process.parent].append(process.id)
        for index, version in enumerate(trace.versions):
            for writer in version.writers:
                self.wrote[writer].append(index)
        for pipe in trace.pipes:
            for reader in pipe.readers:
                self.feeders[reader].update(w for w in pipe.writers if w != reader)

    def process(self, number: int) -> Process:
        return self.trace.processes[number - 1]

    def label(self, number: int) -> Hashable:
        return self.labels.processes[number - 1]

    def states(self, versions: Iterable[int]) -> dict[int, tuple[bytes, str | None]]:
        return {v: (self.labels.versions[v], self.trace.versions[v].digest) for v in versions}


class DivergenceFinder:
    """Walks back from what differs. `this` is the run whose process ids are reported."""

    def __init__(self, this: Recorded, other: Recorded, labels: tuple[Labels, Labels]) -> None:
        self._this, self._other = _Side(this, labels[0]), _Side(other, labels[1])
        self._cwd = this.container.launch.cwd
        self._twins = self._match()
        self._originals = {twin: number for number, twin in self._twins.items()}

    def _match(self) -> dict[int, int]:
        """Pair children of paired parents, by label and then in order of starting."""
        twins: dict[int, int] = {}
        parents: list[tuple[int | None, int | None]] = [(None, None)]
        for parent, twin_parent in parents:
            waiting: dict[Hashable, deque[int]] = defaultdict(deque)
            for candidate in self._other.children[twin_parent]:
                waiting[parent and self._other.label(candidate)].append(candidate)
            for child in self._this.children[parent]:
                if queue := waiting[parent and self._this.label(child)]:
                    twins[child] = queue.popleft()
                    parents.append((child, twins[child]))
        return twins

    def first(
        self, paths: Sequence[bytes], stdout_offset: int | None, exit_code: bool
    ) -> Divergence | None:
        """Given the outputs that differ; with none, look for a difference in shape."""
        suspects = [*self._writers_of(paths)]
        if stdout_offset is not None:
            suspects.append((self._printer(stdout_offset), None, "printed something else"))
        if exit_code:
            suspects.append((self._first_to_exit_otherwise(), None, "ended with another status"))
        found = self._origins(suspects) if suspects else self._reshaped()
        return min(found, key=lambda d: self._this.process(d.process).ended_ns, default=None)

    def _writers_of(self, paths: Sequence[bytes]) -> Iterable[tuple[int, bytes | None, str]]:
        here, there = _last_to_touch(self._this), _last_to_touch(self._other)
        for path in paths:
            name = short_path(path, self._cwd)
            if path in here:
                reason = (
                    f"wrote a different {name}"
                    if path in there
                    else f"touched {name} only this time"
                )
                yield from ((writer, path, reason) for writer in here[path])
            elif path in there:
                for writer in there[path]:
                    yield self._counterpart(writer), path, f"did not write {name}"

    def _counterpart(self, twin: int | None) -> int:
        while twin is not None and twin not in self._originals:
            twin = self._other.process(twin).parent
        return 1 if twin is None else self._originals[twin]

    def _printer(self, offset: int) -> int:
        """The innermost process that could print when the first wrong byte appeared."""
        processes = self._this.trace.processes
        spans = [p for p in processes if p.printed[0] <= offset < p.printed[1]]
        if not spans:  # This run stopped printing early.
            others = self._other.trace.processes
            twins = [p.id for p in others if p.printed[0] <= offset < p.printed[1]]
            return self._counterpart(max(twins, default=None))
        return spans[-1].id

    def _first_to_exit_otherwise(self) -> int:
        changed = [
            self._this.process(number)
            for number, twin in self._twins.items()
            if self._this.process(number).exit_code != self._other.process(twin).exit_code
        ]
        return min(changed, key=lambda process: process.ended_ns).id if changed else 1

    def _origins(self, suspects: list[tuple[int, bytes | None, str]]) -> list[Divergence]:
        found: list[Divergence] = []
        excused: list[Divergence] = []
        seen = set()
        for number, path, reason in suspects:
            if number in seen:
                continue
            seen.add(number)
            process = self._this.process(number)
            if number not in self._twins and process.parent is not None:
                command = command_line(process.argv, 60)
                suspects.append((process.parent, path, f"started a different command, {command}"))
                continue
            upstream = self._upstream(number)
            causes = [cause for member in [number, *upstream] for cause in self._causes(member)]
            suspects += causes
            if feeders := [command_line(self._this.process(n).argv, 40) for n in upstream]:
                reason += f" (or {some(feeders)} sent it something else through a pipe)"
            divergence = Divergence(number, process.argv, path, reason)
            (excused if causes else found).append(divergence)
        return found or excused  # Processes that overlapped can each excuse the other.

    def _upstream(self, number: int) -> list[int]:
        """Those whose bytes reached the process through pipes, which are not recorded."""
        reached = [number]
        known = {number}
        for member in reached:
            reached += sorted(self._this.feeders[member] - known)
            known |= self._this.feeders[member]
        return reached[1:]

    def _causes(self, number: int) -> Iterable[tuple[int, bytes | None, str]]:
        """The writers of whatever the process read that its twin did not."""
        if number not in self._twins:
            return
        theirs = set(self._other.states(self._other.process(self._twins[number]).reads).values())
        for index, state in self._this.states(self._this.process(number).reads).items():
            version = self._this.trace.versions[index]
            if state not in theirs:
                reason = f"wrote a different {short_path(version.path, self._cwd)}"
                yield from ((w, version.path, reason) for w in version.writers if w != number)

    def _reshaped(self) -> list[Divergence]:
        found = []
        for number, twin in self._twins.items():
            ours, theirs = _footprint(self._this, number), _footprint(self._other, twin)
            for verb, here, there in zip(
                ("ran", "started", "read", "wrote"), ours, theirs, strict=True
            ):
                if odd := (here - there) + (there - here):
                    label = next(iter(odd))
                    path = label if isinstance(label, bytes) else None
                    what = (
                        f"other files, such as {short_path(path, self._cwd)}"
                        if path
                        else "other commands"
                    )
                    found.append(
                        Divergence(number, self._this.process(number).argv, path, f"{verb} {what}")
                    )
                    break
        return found


def _footprint(side: _Side, number: int) -> list[Counter[Hashable]]:
    files = side.labels.versions
    return [
        Counter([side.label(number)]),
        Counter(side.label(child) for child in side.children[number]),
        Counter(files[index] for index in side.process(number).reads),
        Counter(files[index] for index in side.wrote[number]),
    ]


def _last_to_touch(side: _Side) -> dict[bytes, tuple[int, ...]]:
    changers = {c.path: (c.process,) for c in side.trace.changes if not c.is_report}
    return changers | {v.path: v.writers for v in side.trace.versions if v.writers}
