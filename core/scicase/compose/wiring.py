"""Which output goes to which input, the order of the stages, and the files they disagree on."""

import os
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from scicase.error_kinds import UnwiredStageError
from scicase.errors import UsageError
from scicase.filestate import is_within
from scicase.modify.supply import wanted_files
from scicase.provenance.inputs import RunInputs, relative
from scicase.provenance.lookup import find_file
from scicase.provenance.roles import CODE_ENDINGS, Roles
from scicase.provenance.stages import Staged
from scicase.record import EMPTY, STDIN, STDOUT, Entry, Recorded, Wire
from scicase.text import printable, short_path, some


class Asked(NamedTuple):
    """A wire, with its paths as the user gave them."""

    feeder: str
    source: bytes
    stage: str
    target: bytes


class Ports:
    """The user's files that a part reads and leaves, by absolute path, with their digests."""

    def __init__(self, run: Recorded) -> None:
        roles, setting = Roles(run.container), RunInputs(run.container)
        read = {
            run.trace.versions[n].path for process in run.trace.processes for n in process.reads
        }
        held = (e for e in setting.inputs.values() if e.path in read or not run.trace.processes)
        self.cwd = run.container.launch.cwd
        self.inputs = {e.path: e.digest for e in held if not e.path.startswith(b"/.scicase/")}
        self.inputs |= {STDIN: setting.stdin} if setting.stdin else {}
        left = (
            e
            for e in run.results.written
            if e.is_file and e.digest and not roles.is_bookkeeping(e.path, written=True)
        )
        self.outputs = {entry.path: entry.digest for entry in left}
        self.outputs |= {STDOUT: run.results.stdout} if run.results.stdout != EMPTY else {}
        self._entries = [*run.container.entries, *run.results.written]

    def find(self, given: bytes, among: dict[bytes, str | None]) -> bytes | None:
        """A file, or a folder that holds some."""
        path = (
            given
            if given in (STDIN, STDOUT)
            else find_file(os.path.join(self.cwd, given), self._entries)[0]
        )
        return path if any(is_within(file, path) for file in among) and path != self.cwd else None

    def shown(self, among: dict[bytes, str | None]) -> str:
        paths = sorted(among, key=lambda p: (not is_within(p, self.cwd), p.endswith(CODE_ENDINGS)))
        return some([short_path(path, self.cwd) for path in paths], 6) or "none"


def wired(parts: Sequence[Staged], asked: Sequence[Asked], match: bool) -> list[Staged]:
    """In the order of running, each with its wires. `match` also wires what goes together."""
    ports = {part.stage.name: Ports(part.run) for part in parts}
    wires = {part.stage.name: {wire.target: wire for wire in part.stage.wires} for part in parts}
    for wire in asked:
        found = _checked(wire, ports)
        if any(is_within(found.target, t) or is_within(t, found.target) for t in wires[wire.stage]):
            problem = f"{wire.stage}:{printable(wire.target)} is wired twice."
            raise UsageError(problem, "An input takes one output.")
        wires[wire.stage][found.target] = found
    order = _in_order([part.stage.name for part in parts], wires)
    for place, name in enumerate(order if match else ()):
        earlier = [(other, ports[other]) for other in reversed(order[:place])]
        for found in _matching(ports[name], earlier):
            if not any(is_within(found.target, target) for target in wires[name]):
                wires[name][found.target] = found
    by_name = {
        p.stage.name: p._replace(stage=p.stage._replace(wires=tuple(wires[p.stage.name].values())))
        for p in parts
    }
    _check_joined([by_name[name] for name in order], ports)
    return [by_name[name] for name in order]


def _checked(wire: Asked, ports: dict[str, Ports]) -> Wire:
    feeder, reader = ports[wire.feeder], ports[wire.stage]
    source, target = (
        feeder.find(wire.source, feeder.outputs),
        reader.find(wire.target, reader.inputs),
    )
    if source is None:
        problem = f"Stage {wire.feeder} has no output {printable(wire.source)}."
        raise UsageError(problem, f"Its outputs are {feeder.shown(feeder.outputs)}.")
    if target is None:
        problem = f"Stage {wire.stage} has no input {printable(wire.target)}."
        raise UsageError(problem, f"Its inputs are {reader.shown(reader.inputs)}.")
    if (source in feeder.outputs) != (target in reader.inputs):
        problem = f"Only one of {printable(wire.source)} and {printable(wire.target)} is a folder."
        raise UsageError(problem, "Wire a file to a file, or a folder to a folder.")
    return Wire(wire.feeder, source, target)


def _in_order(names: list[str], wires: dict[str, dict[bytes, Wire]]) -> list[str]:
    """As they were given, as far as the wires allow."""
    feeders = {name: {wire.stage for wire in wires[name].values()} for name in names}
    try:
        TopologicalSorter(feeders).prepare()
    except CycleError as error:
        problem = f"The wires make a cycle: {' → '.join(error.args[1])}."
        raise UsageError(
            problem, "Take one of them away, or add that run once more as a stage."
        ) from None
    order: list[str] = []
    while len(order) < len(names):
        order.append(next(n for n in names if n not in order and feeders[n].issubset(order)))
    return order


def _matching(reader: Ports, earlier: Sequence[tuple[str, Ports]]) -> Iterator[Wire]:
    """By the same bytes, or else the same name; from the nearest stage that has just one such."""
    keys: list[Callable[[Ports, bytes, str | None], Hashable]] = [
        lambda ports, path, digest: (os.path.basename(path), digest),
        lambda ports, path, digest: path if digest == EMPTY else digest,
        lambda ports, path, digest: relative(path, ports.cwd),
        lambda ports, path, digest: os.path.basename(path),
    ]
    for key in keys:
        namesakes = defaultdict(list)
        for path, digest in reader.inputs.items():
            namesakes[key(reader, path, digest)].append(path)
        for name, ports in earlier:
            offered = defaultdict(list)
            for path, digest in ports.outputs.items():
                offered[key(ports, path, digest)].append(path)
            for shared in (shared for shared in namesakes if shared in offered):
                if len(offered[shared]) == len(namesakes[shared]) == 1:
                    yield Wire(name, offered[shared][0], namesakes[shared][0])


def _check_joined(parts: Sequence[Staged], ports: dict[str, Ports]) -> None:
    feeding = {wire.stage for part in parts for wire in part.stage.wires}
    for stage, run in reversed(parts):
        own, targets = ports[stage.name], [wire.target for wire in stage.wires]
        if len(parts) > 1 and not targets and stage.name not in feeding:
            others = [
                f"{p.stage.name} makes {ports[p.stage.name].shown(ports[p.stage.name].outputs)}"
                for p in parts
            ]
            raise UnwiredStageError(
                f"Stage {stage.name} is wired to nothing. Its inputs are {own.shown(own.inputs)}.",
                f"Add --wire STAGE:OUTPUT=STAGE:INPUT. {'; '.join(others)}.",
            )
        withheld = (e for e in run.container.entries if e.path in run.container.withheld_files)
        lacking = (e.path for e in (*wanted_files(run), *withheld) if e.is_placeholder)
        if unwired := {p: None for p in lacking if not any(is_within(p, t) for t in targets)}:
            raise UsageError(
                f"The input {own.shown(dict(unwired))} of stage {stage.name} is unwired, and its "
                "run does not hold it.",
                "Wire an output to it, or repeat that run with --give and compose with the repeat.",
            )


def conflicts(parts: Sequence[Staged]) -> dict[bytes, list[tuple[Staged, Entry]]]:
    """The paths at which two stages need different files. Wired inputs and caches are none."""
    needs: dict[bytes, list[tuple[Staged, Entry]]] = defaultdict(list)
    for part in parts:
        roles, targets = Roles(part.run.container), [wire.target for wire in part.stage.wires]
        for entry in part.run.container.entries:
            is_aside = roles.is_bookkeeping(entry.path, written=False) or any(
                is_within(entry.path, t) for t in targets
            )
            if (entry.digest or entry.target) and not is_aside:
                needs[entry.path].append((part, entry))
    return {
        path: found
        for path, found in sorted(needs.items())
        if len({(entry.digest, entry.target) for _, entry in found}) > 1
    }
