"""The steps and files of two runs in four classes, and the first step where the runs part."""

from collections.abc import Iterator
from typing import NamedTuple

from scicase.diagram.model import State
from scicase.history.pairing import commands_of, pair_by_label
from scicase.history.pipeline import Digests, Pipeline, StepNode
from scicase.record import Slice
from scicase.store.reader import Reader
from scicase.text import printable, some


class Twin(NamedTuple):
    """A step of either run, or of both."""

    a: StepNode | None
    b: StepNode | None
    state: State
    reason: str = ""
    path: bytes | None = None  # The file that the reason is about.

    @property
    def steps(self) -> list[StepNode]:
        """The step in each run that has it."""
        return [step for step in (self.a, self.b) if step]

    @property
    def stage(self) -> StepNode:
        """The step in B, unless only A has it."""
        step = self.b or self.a
        assert step is not None
        return step


class Merger:
    def __init__(self, a: Pipeline, b: Pipeline, names: tuple[str, str], reader: Reader) -> None:
        self.a, self.b, self._names, self._reader = a, b, names, reader
        self._commands = commands_of(a, b)
        self._pairs = pair_by_label(a, b, self._commands)
        self._originals = {new: old for old, new in self._pairs.items()}
        self.twins = [self._twin(old, new) for old, new in self._in_order()]
        self._follow_pipes()

    def state_of(self, name: bytes) -> State:
        old, new = self.a.digests.get(name), self.b.digests.get(name)
        if old is None or new is None:
            return "only-a" if new is None else "only-b"
        return "same" if old == new else "changed"

    def first_parting(self) -> Twin | None:
        """The earliest step that differs for a reason of its own. A driver comes last."""
        differing = [twin for twin in self.twins if twin.state != "same"]
        made = {name for twin in differing for step in twin.steps for name in step.writes}
        unlike = {step for twin in differing for step in twin.steps}

        def rank(twin: Twin) -> tuple[bool, ...]:
            step = twin.stage
            others = (n for n in step.reads if n in made and n not in step.writes)
            follows = any(self.state_of(name) != "same" for name in others)
            is_minor = step.is_driver or not step.is_meaningful
            return is_minor, follows or not unlike.isdisjoint(step.feeders)

        return min(differing, key=rank, default=None)

    def _in_order(self) -> Iterator[tuple[StepNode | None, StepNode | None]]:
        """The pairs in B's order. A step that only A has stays behind the one that it followed."""
        behind: dict[StepNode | None, list[StepNode]] = {}
        last = None
        for step in self.a.stages:
            if step in self._pairs:
                last = self._pairs[step]
            else:
                behind.setdefault(last, []).append(step)
        yield from ((step, None) for step in behind.get(None, ()))
        for new in self.b.stages:
            yield self._originals.get(new), new
            yield from ((step, None) for step in behind.get(new, ()))

    def _twin(self, old: StepNode | None, new: StepNode | None) -> Twin:
        if old and new:
            reason, path = next(self._differences(old, new), ("", None))
            return Twin(old, new, "changed" if reason else "same", reason, path)
        if self._is_within_reuse(old or new):
            return Twin(old, new, "same")
        if old:
            return Twin(old, None, "only-a", f"ran only in {self._names[0]}")
        return Twin(None, new, "only-b", f"ran only in {self._names[1]}")

    def _is_within_reuse(self, step: StepNode | None) -> bool:
        """A reused step stands for all that it would have started."""
        while step and (step := step.driver):
            other = self._pairs.get(step) or self._originals.get(step)
            if other and other.process.reused:
                return all(self.state_of(name) == "same" for name in (*other.reads, *other.writes))
        return False

    def _differences(self, old: StepNode, new: StepNode) -> Iterator[tuple[str, bytes | None]]:
        """Each way in which the two differ, with its file if any. Causes come before effects."""
        if self._commands[old] != self._commands[new]:
            yield "has other arguments" if old.name == new.name else "is another program", None
        if (old.is_driver and new.process.reused) or (new.is_driver and old.process.reused):
            whole = old if old.process.reused else new
            unlike = (n for n in (*whole.reads, *whole.writes) if self.state_of(n) != "same")
            yield from ((f"has another {printable(name)}", name) for name in unlike)
            return
        yield from _unlike(old.reads, new.reads, "reads")
        shared = old.software.keys() & new.software.keys()
        if software := sorted(n for n in shared if old.software[n] != new.software[n]):
            yield f"uses another {some([*map(printable, software)], 1)}", software[0]
        if sorted(old.passed) != sorted(new.passed):
            yield "reads another temporary file", None
        yield from _unlike(old.writes, new.writes, "writes")
        if old.process.exit_code != new.process.exit_code:
            yield f"ends with status {new.process.exit_code}, not {old.process.exit_code}", None
        is_same_output = self.a.run.results.stdout == self.b.run.results.stdout
        if not is_same_output and self._printed(self.a, old) != self._printed(self.b, new):
            yield "prints something else", None

    def _printed(self, pipeline: Pipeline, step: StepNode) -> tuple[str, int]:
        start, end = step.process.printed
        spans = [Slice(pipeline.run.results.stdout, start, end)] if end > start else []
        return self._reader.digest_of(spans)

    def _follow_pipes(self) -> None:
        """What went through a pipe is not recorded, so its reader cannot be called the same."""
        unlike = {step for twin in self.twins if twin.state != "same" for step in twin.steps}
        is_spreading = True
        while is_spreading:
            is_spreading = False
            for place, twin in enumerate(self.twins):
                step = twin.stage
                pipes = (feeder for feeder, is_pipe in step.feeders.items() if is_pipe)
                feeder = next((feeder for feeder in pipes if feeder in unlike), None)
                if feeder and twin.state == "same" and not step.writes and not step.is_driver:
                    reason = f"may get something else from {printable(feeder.name)}"
                    self.twins[place] = twin._replace(state="changed", reason=reason)
                    unlike.update(twin.steps)
                    is_spreading = True


def _unlike(old: Digests, new: Digests, verb: str) -> Iterator[tuple[str, bytes]]:
    for name in new:
        if name not in old:
            yield f"also {verb} {printable(name)}", name
        elif old[name] != new[name]:
            yield f"{verb} another {printable(name)}", name
    yield from ((f"no longer {verb} {printable(name)}", name) for name in old if name not in new)
