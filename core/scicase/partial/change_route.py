"""The steps left out of a partial repeat through which its change would have passed.

Those that lie between the change and the chosen steps are pulled in. A driver, the step that
started the chosen ones, would bring the whole run with it, so it is named in a warning instead,
unless the change has no other way to them.
"""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from scicase.filestate import is_within
from scicase.partial.flow import Flow, Use, closure
from scicase.provenance.lookup import find_file
from scicase.provenance.process_tree import StepRef
from scicase.provenance.roles import Roles
from scicase.provenance.step_names import step_name
from scicase.record import STDIN, Difference, Recorded
from scicase.store.reader import Reader
from scicase.text import command_line, printable, short_path, some

_SEARCHED_BYTES = 1 << 20  # A larger file is taken for data, which names no variables or outputs.


class AskedChange(NamedTuple):
    given: Collection[bytes]  # As the user wrote them.
    removed: Collection[bytes]
    variables: Collection[bytes]  # Their names.
    arguments: tuple[bytes, ...] | None


class LeftOutUse(NamedTuple):
    """A path that a step which was left out would have used after the chosen ones began."""

    step: str
    use: Use


class ChangeRoute:
    def __init__(
        self, run: Recorded, change: AskedChange, downstream: bool, reader: Reader
    ) -> None:
        self._run = run
        self._change = change
        self._downstream = downstream
        self._reader = reader
        self._cwd = run.container.launch.cwd
        self._roles = Roles(run.container)
        entries = run.container.entries
        self._removed = {self._resolved(path) for path in change.removed}
        self._paths = self._removed | {self._resolved(path) for path in change.given}
        self._new_or_gone = self._removed | (self._paths - {entry.path for entry in entries})
        self._flow = Flow(run.trace, self._paths)
        self._new_or_gone -= {v.path for v in run.trace.versions if v.writers} - self._removed
        self._texts: dict[StepRef, bytes] = {}

    def _resolved(self, path: bytes) -> bytes:
        if path == STDIN:
            return path
        return find_file(os.path.join(self._cwd, path), self._run.container.entries)[0]

    def to_pull_in(self, selected: Collection[StepRef]) -> dict[StepRef, str]:
        """The steps that must join the `selected`, each with its reason."""
        if self._change.arguments is not None:  # They can go to one step only.
            return {}
        inside, drivers = self._inside(selected), self._drivers(selected)
        reached = self._reached(selected, inside, drivers)
        between = reached & self._upstream(inside, drivers)
        wanted = dict.fromkeys(sorted(between), "passes the change on to a chosen step")
        if not (wanted or reached & inside):
            wanted = dict.fromkeys(sorted(reached & drivers), "alone can pass the change on")
        if self._downstream:
            wanted |= self._seekers(selected, inside, drivers)
        return wanted

    def warnings(self, selected: Collection[StepRef]) -> Iterator[str]:
        """Name the steps that are still left out, and that the change would have passed through."""
        inside, drivers = self._inside(selected), self._drivers(selected)
        reached, upstream = (
            self._reached(selected, inside, drivers),
            self._upstream(inside, drivers),
        )
        if passing := reached & (drivers | upstream):
            yield (
                f"The change would also have passed through {self._names(passing)}, which did not "
                "run. So the chosen steps got the old arguments and files from there. Choose that "
                "too, or repeat the whole run."
            )
        if self._change.variables and (others := upstream - reached):
            names = some([f"${printable(name)}" for name in self._change.variables])
            yield (
                f"The chosen steps used old files from {self._names(others)}, which did not run. "
                f"If {names} matters there, choose that too."
            )
        if commands := {driver for driver in drivers if self._may_be_meant(driver)}:
            yield (
                f"The new arguments went to the chosen step itself, not to "
                f"{self._names(commands)}, which did not run and so passed none on. To give them "
                "to that, leave out --only."
            )

    def left_out_uses(self, selected: Collection[StepRef]) -> tuple[LeftOutUse, ...]:
        """What to hold the results against: only they show which files the steps now make."""
        flow, inside, drivers = self._flow, self._inside(selected), self._drivers(selected)
        first = min(map(flow.started, selected))
        last = max(map(flow.started, selected))
        upstream = self._upstream(inside, drivers)

        def matters(use: Use) -> bool:
            if use.step in inside or self._roles.is_system(use.path):
                return False
            if use.step in drivers:
                return use.verb not in ("reads", "searches") and (self._downstream or first < last)
            if flow.started(use.step) < first:
                return False
            return self._downstream or use.step in upstream

        return tuple(LeftOutUse(self._names([u.step]), u) for u in flow.uses if matters(u))

    def _inside(self, selected: Collection[StepRef]) -> set[StepRef]:
        return {
            StepRef(member.id, place)
            for step in selected
            for member in self._flow.tree.members(step)
            for place in range(step.exec if member.id == step.process else 0, len(member.execs))
        }

    def _drivers(self, selected: Collection[StepRef]) -> set[StepRef]:
        return {driver for step in selected for driver in self._flow.starters(step)}

    def _upstream(self, inside: set[StepRef], drivers: set[StepRef]) -> set[StepRef]:
        """The steps left out whose work the selected ones use."""
        return closure(inside, lambda step: self._flow.depends_on[step] - drivers) - inside

    def _reached(
        self, selected: Collection[StepRef], inside: set[StepRef], drivers: set[StepRef]
    ) -> set[StepRef]:
        """The steps that meet the change, and all that they affect short of a driver."""
        flow, change = self._flow, self._change
        last = max(map(flow.started, selected))
        seeds = {use.step for use in flow.uses if self._meets_change(use, use.step in drivers)}
        if change.variables or change.arguments is not None:
            seeds |= inside
        if change.variables:
            names = b"|".join(map(re.escape, change.variables))
            mention = re.compile(rb"(?<!\w)(%s)(?!\w)" % names)
            earlier = (step for step in flow.code if flow.started(step) < last)
            seeds.update(step for step in earlier if mention.search(self._text(step)))
            seeds.update(driver for driver in drivers if self._may_pass_variable(driver, selected))

        def following(step: StepRef) -> set[StepRef]:
            if step in drivers:
                return set()
            # What a driver learns once it has started its last selected step comes too late.
            is_late = flow.started(step) >= last
            return flow.affects[step] - drivers if is_late else flow.affects[step]

        return closure(seeds, following)

    def _meets_change(self, use: Use, is_driver: bool) -> bool:
        if use.verb == "searches":
            return False
        if use.verb == "lists" and any(os.path.dirname(p) == use.path for p in self._new_or_gone):
            return True
        if use.verb == "looks for":
            return any(is_within(path, use.path) for path in self._new_or_gone)
        # A driver that looks at a file mostly asks whether it is there.
        paths = self._new_or_gone if is_driver and use.verb == "looks at" else self._paths
        return any(is_within(use.path, path) for path in paths)

    def _may_pass_variable(self, driver: StepRef, selected: Collection[StepRef]) -> bool:
        """Whether an old value shows in the steps' arguments, though no script names it."""
        tree = self._flow.tree
        environment = self._run.trace.environments[tree.start(driver).environment]
        pairs = (variable.partition(b"=") for variable in environment)
        values = {value for name, _, value in pairs if value and name in self._change.variables}
        words = (word for step in selected for word in tree.start(step).argv[1:])
        return any(word in values or word.partition(b"=")[2] in values for word in words)

    def _may_be_meant(self, driver: StepRef) -> bool:
        """Whether the new arguments may be for a driver: it has some, or they name its script."""
        arguments, tree = self._change.arguments, self._flow.tree
        if arguments is None or self._flow.starter(driver):
            return False
        own, script = tree.start(driver).argv[1:], step_name(tree, driver)
        if own[:1] == (b"-c",):
            return bool(own[2:])
        is_named = any(os.path.basename(word) == script for word in arguments)
        return is_named or any(os.path.basename(word) != script for word in own)

    def _seekers(
        self, selected: Collection[StepRef], inside: set[StepRef], drivers: set[StepRef]
    ) -> dict[StepRef, str]:
        """Later steps that looked in vain for a file whose name a selected step's code mentions."""
        flow = self._flow
        first, text = min(map(flow.started, selected)), b"\0".join(map(self._text, inside))
        found = {}
        for step, verb, path in flow.uses:
            if verb != "looks for" or step in inside or step in drivers:
                continue
            is_own = is_within(path, self._cwd) and not self._roles.is_system(path)
            name = rb"(?<![\w.])%s(?![\w.])" % re.escape(os.path.basename(path))
            if is_own and flow.started(step) > first and re.search(name, text):
                found[step] = f"looks for {short_path(path, self._cwd)}"
        return found

    def _text(self, step: StepRef) -> bytes:
        """A step's arguments, with the user's small files that it read, such as its script."""
        if step not in self._texts:
            versions = (self._run.trace.versions[index] for index in self._flow.code.get(step, ()))
            files = (
                self._reader.read(v.digest)
                for v in versions
                if v.digest
                and v.stored
                and v.size <= _SEARCHED_BYTES
                and not self._roles.is_system(v.path)
            )
            self._texts[step] = b"\0".join([*self._flow.tree.start(step).argv, *files])
        return self._texts[step]

    def _names(self, steps: Iterable[StepRef]) -> str:
        commands = (command_line(self._flow.tree.start(step).argv, 40) for step in sorted(steps))
        return some(list(dict.fromkeys(commands)), 5)


def missed_by_left_out(
    uses: Iterable[LeftOutUse], differences: Mapping[bytes, Difference], cwd: bytes
) -> list[str]:
    """Warn of the steps left out that would have met a file which the repeat has changed."""
    folders = {
        os.path.dirname(path): path
        for path, difference in differences.items()
        if difference.kind in ("extra", "missing")
    }
    met: dict[str, bytes] = {}
    for step, (_, verb, path) in uses:
        if path in differences:
            met.setdefault(step, path)
        elif verb in ("lists", "searches") and path in folders:
            met.setdefault(step, folders[path])
    if not met:
        return []
    paths = some(list(dict.fromkeys(short_path(path, cwd) for path in met.values())))
    return [
        f"The change to {paths} may matter to {some(list(met), 5)}, which did not run. Choose that "
        "too, or repeat the whole run."
    ]
