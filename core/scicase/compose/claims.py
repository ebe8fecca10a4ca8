"""Checks that a part came from a run: that its graph is a subgraph of that run's.

Processes match by program and folder, and files by path and digest.
"""

import os
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence

import networkx as nx

from scicase.filestate import is_within
from scicase.partial.subcontainer import STASH
from scicase.provenance.inputs import is_of_the_session
from scicase.provenance.process_tree import ProcessTree, StepRef
from scicase.provenance.roles import Roles
from scicase.record import EMPTY, STDIN, Entry, Launch, Process, Recorded, Slice, Start, Version
from scicase.store.reader import Reader
from scicase.text import command_line, short_path


def faults_of(
    part: Recorded, origin: Recorded, wired: Collection[bytes], reader: Reader
) -> list[str]:
    """None if the claim holds. The inputs that are `wired` may be any."""
    return list(dict.fromkeys(_Claim(part, origin, wired, reader).faults()))


class _Claim:
    def __init__(
        self, part: Recorded, origin: Recorded, wired: Collection[bytes], reader: Reader
    ) -> None:
        self._part, self._origin, self._wired, self._reader = part, origin, wired, reader
        self._ours, self._theirs = ProcessTree(part.trace), ProcessTree(origin.trace)
        self._roles, self._cwd = Roles(origin.container), part.container.launch.cwd
        self._held = {entry.path: entry for entry in part.container.entries}
        self._known: dict[bytes, list[Entry | Version]] = defaultdict(list)
        files: list[Entry | Version] = [*origin.container.entries, *origin.trace.versions]
        for file in [*files, *origin.results.written]:
            self._known[file.path].append(file)
        self._swayed = self._downstream_of_wires()

    def faults(self) -> Iterator[str]:
        yield from self._of_files()
        launch = self._part.container.launch
        roots = [
            p
            for p in self._ours.children[None if not launch.starts or self._is_one_step else 1]
            if p.execs
        ]
        starts: Sequence[Start | Launch] = launch.starts or [launch]
        for place, start in enumerate(starts):
            twins = list(self._starts_like(start.argv, start.cwd, start.environment))
            command = command_line(start.argv, 60)
            if not twins:
                yield f"It never started {command} in that folder with those variables."
            elif place < len(roots) and not any(self._embeds(roots[place], twin) for twin in twins):
                yield f"What {command} started and read is no part of its graph."
        piped = (
            {d.digest for d in run.container.launch.descriptors}
            for run in (self._part, self._origin)
        )
        if STDIN not in self._wired and next(piped) - next(piped) - {None, EMPTY}:
            yield "It had other piped input."

    @property
    def _is_one_step(self) -> bool:
        return any(process.execs for process in self._part.trace.processes[:1])

    def _is_wired(self, path: bytes) -> bool:
        return any(is_within(path, target) for target in self._wired)

    def _of_files(self) -> Iterator[str]:
        digests = {file.digest for files in self._known.values() for file in files}
        links = {change.path for change in self._origin.trace.changes}
        for path, entry in self._held.items():
            if self._is_wired(path) or not (entry.digest or entry.target):
                continue
            known, shown = self._known.get(path, []), short_path(path, self._cwd)
            if entry.target:
                is_known = path in links or any(
                    getattr(f, "target", b"") == entry.target for f in known
                )
            else:
                is_moved = is_within(path, STASH) or not known
                is_known = entry.digest in (digests if is_moved else {f.digest for f in known})
                is_known = (
                    is_known and (bool(known) or path in links or is_within(path, STASH))
                ) or self._is_a_start(entry, known)
            if not is_known:
                yield f"{shown} differs from what it had." if known else f"It had no {shown}."

    def _is_a_start(self, entry: Entry, known: Sequence[Entry | Version]) -> bool:
        """A step that adds to a log begins with what the log held by then."""
        longer = (
            f
            for f in known
            if isinstance(f, Version) and f.writers and f.stored and f.size >= entry.size
        )
        slices = ([Slice(file.digest or EMPTY, 0, entry.size)] for file in longer)
        return any(self._reader.digest_of(found)[0] == entry.digest for found in slices)

    def _starts_like(
        self, argv: Sequence[bytes], cwd: bytes, environment: Sequence[bytes]
    ) -> Iterator[StepRef | None]:
        """None stands for the command of a run that recorded no processes."""
        trace, launch = self._origin.trace, self._origin.container.launch
        wanted = argv, cwd, self._variables(environment)
        if (
            not trace.processes
            and (launch.argv, launch.cwd, self._variables(launch.environment)) == wanted
        ):
            yield None
        for process in trace.processes:
            for place, start in enumerate(process.execs):
                is_alike = (start.argv, start.cwd) == wanted[:2]
                if is_alike and self._variables(trace.environments[start.environment]) == wanted[2]:
                    yield StepRef(process.id, place)

    def _variables(self, environment: Sequence[bytes]) -> set[bytes]:
        withheld = {
            n for run in (self._part, self._origin) for n in run.container.withheld_variables
        }
        names = ((variable.partition(b"=")[0], variable) for variable in environment)
        return {v for name, v in names if name not in withheld and not is_of_the_session(name)}

    def _downstream_of_wires(self) -> set[int]:
        """The processes that other input may have led to do other things."""
        trace = self._part.trace
        flow: nx.DiGraph[Hashable] = nx.DiGraph()
        flow.add_node("wires")
        for process in trace.processes:
            seen = (trace.paths[n] for n in (*process.looked, *process.missed, *process.listed))
            read = [trace.versions[n] for n in process.reads]
            if STDIN in self._wired or any(map(self._is_wired, [*seen, *(v.path for v in read)])):
                flow.add_edge("wires", process.id)
            flow.add_edges_from(
                (writer, process.id) for version in read for writer in version.writers
            )
            flow.add_edges_from([(process.parent, process.id)] if process.parent else ())
        flow.add_edges_from(
            (w, r) for pipe in trace.pipes for w in pipe.writers for r in pipe.readers
        )
        return {node for node in nx.descendants(flow, "wires") if isinstance(node, int)}

    def _embeds(self, process: Process, pick: StepRef | None) -> bool:
        """Whether it and all that it started have counterparts there, each a different one."""
        if pick is None:
            return True
        twin = self._theirs.process(pick.process)
        programs = [(os.path.basename(s.program), s.cwd) for s in process.execs]
        theirs = [(os.path.basename(s.program), s.cwd) for s in twin.execs[pick.exec :]]
        is_brief = process.reused or twin.reused or process.id in self._swayed
        if programs[: 1 if is_brief else None] != theirs[: 1 if is_brief else None]:
            return False
        if is_brief:
            return True
        read = self._theirs.reads(pick) if twin.execs else twin.reads
        ours, own = (
            self._inputs(run, found)
            for run, found in ((self._part, process.reads), (self._origin, read))
        )
        if not all(self._known.get(path) for path in ours) or any(p not in self._held for p in own):
            return False
        return self._children_embed(process, twin)

    def _inputs(self, run: Recorded, indices: Sequence[int]) -> set[bytes]:
        versions = (run.trace.versions[index] for index in indices)
        return {
            v.path
            for v in versions
            if not v.writers and not self._roles.is_bookkeeping(v.path, written=False)
        }

    def _children_embed(self, process: Process, twin: Process) -> bool:
        """Children come in much the same order each time, so the first that fits is taken."""
        free: dict[bytes, list[Process]] = defaultdict(list)
        for child in self._theirs.children[twin.id]:
            free[_program(child)].append(child)
        for child in self._ours.children[process.id]:
            candidates = free[_program(child)]
            fitting = (
                n for n, other in enumerate(candidates) if self._embeds(child, StepRef(other.id))
            )
            if (place := next(fitting, None)) is None:
                return False
            del candidates[place]
        return True


def _program(process: Process) -> bytes:
    return os.path.basename(process.execs[0].program) if process.execs else b""
