"""Finds the steps that stored runs show to vary: they gave other outputs for equal inputs.

Steps that were started alike in two runs are paired. The traces alone rule most pairs out. For the
rest, the two cache entries tell whether all that both steps used was the same.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from functools import cached_property

from scicase.compare.timestamps import SIZE_LIMIT, differ_only_in_time
from scicase.filestate import is_within
from scicase.provenance.footprint import Depth, Footprint
from scicase.provenance.labels import temporary_folders
from scicase.provenance.process_tree import ProcessTree, StepRef
from scicase.provenance.roles import Roles
from scicase.provenance.timeline import Timeline
from scicase.record import STDOUT, Recorded, Slice
from scicase.reuse.cache_key import step_key
from scicase.reuse.entry import CachedStep, MustRunError, cache_step
from scicase.reuse.step_identity import StepIdentity, identity_of
from scicase.store.reader import Reader


class Witness:
    """A run, or a stage of one. `set_aside` are the paths that its verdict did not count."""

    def __init__(self, run: Recorded, set_aside: Collection[bytes], reader: Reader) -> None:
        self.run = run
        self.set_aside = set_aside
        self.reader = reader
        self.tree = ProcessTree(run.trace)
        self.products: dict[int, list[int]] = defaultdict(list)
        for index, version in enumerate(run.trace.versions):
            for writer in version.writers:
                self.products[writer].append(index)

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.run, self.reader.digest_of)

    @cached_property
    def roles(self) -> Roles:
        return Roles(self.run.container)

    @cached_property
    def left_behind(self) -> set[bytes]:
        """Its results, without those in temporary folders, whose names are made up."""
        launch = self.run.container.launch
        scratch = temporary_folders(launch)
        return {
            entry.path
            for entry in self.run.results.written
            if is_within(entry.path, launch.cwd)
            or not any(is_within(entry.path, folder) for folder in scratch)
        }

    def counts(self, path: bytes) -> bool:
        return path not in self.set_aside and not self.roles.is_bookkeeping(path, written=True)

    def printed(self, step: StepRef) -> Slice | None:
        """The part of standard output that appeared while the step ran."""
        start, ended = (
            self.tree.start(step).printed[0],
            self.tree.process(step.process).ended_printed,
        )
        if ended is None or ended[0] <= start:
            return None
        return Slice(self.run.results.stdout, start, ended[0])


class _Sample:
    """One step as one run had it."""

    def __init__(self, witness: Witness, step: StepRef) -> None:
        self.witness = witness
        self.step = step
        self.members = witness.tree.members(step)

    @cached_property
    def outline(self) -> Hashable:
        """What the trace alone tells of its outputs. If two agree in this, they did not vary."""
        witness, versions = self.witness, self.witness.run.trace.versions
        written = (versions[index] for m in self.members for index in witness.products[m.id])
        files = frozenset((version.path, version.digest) for version in written)
        return files, witness.printed(self.step), self.members[0].exit_code

    @cached_property
    def inputs(self) -> dict[bytes, str | None]:
        ids, versions = {m.id for m in self.members}, self.witness.run.trace.versions
        indices = sorted({index for member in self.members for index in member.reads})
        read = (versions[index] for index in indices)
        return {v.path: v.digest for v in read if ids.isdisjoint(v.writers)}

    @cached_property
    def cached(self) -> CachedStep | None:
        """None if the record does not tell all that the step used and did."""
        try:
            return cache_step(self.witness.timeline, self.step, lambda start: False)
        except MustRunError:
            return None


def varied_steps(witnesses: Iterable[Witness]) -> set[StepIdentity]:
    """Give the oldest first: a step is held against the first that was started like it."""
    found: set[StepIdentity] = set()
    alike: dict[Hashable, list[_Sample]] = defaultdict(list)
    for witness in witnesses:
        explained: set[int] = set()  # They hold a step that varied, and need no blame of their own.
        for key, sample in reversed(list(_samples(witness))):
            earlier, number = alike[key], sample.step.process
            if number not in explained and _departs(sample, earlier, found):
                found.add(identity_of(witness.tree, sample.step))
                explained.update([number, *witness.tree.ancestors(number)])
            earlier.append(sample)
    return found


def _samples(witness: Witness) -> Iterator[tuple[Hashable, _Sample]]:
    """Yield each step that really ran, with a key that its like in another run has too."""
    trace, launch = witness.run.trace, witness.run.container.launch
    turns: Counter[Hashable] = Counter()
    for process in trace.processes:
        for place, start in enumerate(process.execs):
            key = step_key(start, trace.environments[start.environment], launch)
            if key is None:
                continue
            # The rest of the key may differ between a step and its partial repeat.
            files = tuple((d.number, d.path) for d in start.descriptors if d.kind == "file")
            command = key.program, key.arguments, key.folder, key.variables, key.settings, files
            turns[command] += 1
            if not process.reused:
                yield (command, turns[command]), _Sample(witness, StepRef(process.id, place))


def _departs(sample: _Sample, earlier: Sequence[_Sample], known: set[StepIdentity]) -> bool:
    if all(other.outline == sample.outline for other in earlier):
        return False
    if identity_of(sample.witness.tree, sample.step) in known:
        return True
    for other in earlier:
        if other.outline != sample.outline and _read_the_same(sample, other):
            ours, theirs = sample.cached, other.cached
            if ours and theirs and _found_the_same(ours.footprint, theirs.footprint):
                return _outputs_differ(ours, theirs, sample.witness, other.witness)
    return False


def _read_the_same(a: _Sample, b: _Sample) -> bool:
    return all(b.inputs.get(path, digest) == digest for path, digest in a.inputs.items())


def _found_the_same(a: Footprint, b: Footprint) -> bool:
    """Only what both used counts: a step that does not vary needs a cause to turn elsewhere."""
    for path in a.listings.keys() & b.listings.keys():
        if a.listings[path].keys() != b.listings[path].keys():
            return False
    for path in a.needs.keys() & b.needs.keys():
        ours, theirs = a.needs[path].entry, b.needs[path].entry
        depth = min(a.needs[path].depth, b.needs[path].depth)
        if ours is None or theirs is None:
            if ours is not theirs:
                return False
        elif (ours.mode, ours.target) != (theirs.mode, theirs.target):
            return False
        elif ours.is_file and depth >= Depth.STATUS:
            is_recent = a.timeline.is_from_the_clock(ours.mtime_ns)
            is_recent |= b.timeline.is_from_the_clock(theirs.mtime_ns)
            if ours.size != theirs.size or not (is_recent or ours.mtime_ns == theirs.mtime_ns):
                return False
            if depth == Depth.BYTES and ours.digest != theirs.digest:
                return False
    return True


def _outputs_differ(ours: CachedStep, theirs: CachedStep, here: Witness, there: Witness) -> bool:
    if ours.entry.exit_code != theirs.entry.exit_code:
        # A failure that took its run with it is never reused, and says nothing against a success.
        pairs = (ours, here), (theirs, there)
        return not any(step.entry.exit_code and side.run.exit_code for step, side in pairs)
    a, b = _outputs(ours), _outputs(theirs)
    for path in a.keys() | b.keys():
        if not (here.counts(path) and there.counts(path)):
            continue
        if path in a and path in b:
            if _bytes_differ(a[path], b[path], here.reader):
                return True
        elif path in (here if path in a else there).left_behind:
            return True
    return False


def _outputs(cached: CachedStep) -> dict[bytes, list[Slice]]:
    """The step's bytes by where they ended up. Standard error is no result."""
    footprint, entry, contents = cached.footprint, cached.entry, iter(cached.contents)
    timeline = footprint.timeline
    filled = {timeline.subjects[footprint.changes[n][0]]: next(contents) for n in entry.filled}
    outputs: dict[bytes, list[Slice]] = {STDOUT: []}
    for _, change in footprint.changes:
        if node := timeline.find(change.path, footprint.end):
            outputs[change.path] = filled.get(node, [])
    for descriptor in timeline.process_tree.start(footprint.picks[0]).descriptors:
        if descriptor.writes_file:
            outputs[descriptor.path] = []
    paths = {d.number: d.path for d in timeline.process_tree.start(footprint.picks[0]).descriptors}
    outputs |= {paths[number]: next(contents) for number in entry.appended}
    if 1 in entry.printed:
        outputs[STDOUT] = next(contents)
    return outputs


def _bytes_differ(a: list[Slice], b: list[Slice], reader: Reader) -> bool:
    if a == b:
        return False
    (ours, our_size), (theirs, their_size) = _measured(a, reader), _measured(b, reader)
    if ours == theirs:
        return False
    if max(our_size, their_size) > SIZE_LIMIT:
        return True
    return not differ_only_in_time(b"".join(reader.splice(a)), b"".join(reader.splice(b)))


def _measured(slices: list[Slice], reader: Reader) -> tuple[str, int]:
    if len(slices) == 1 and slices[0] == Slice(slices[0].digest):
        return slices[0].digest, reader.length_of(slices[0].digest)
    return reader.digest_of(slices)


def suspected_steps(
    witness: Witness, differing: Collection[bytes], stdout: str | None
) -> set[StepIdentity]:
    """The steps that may be why a repeat without a trace left other files or printed `stdout`.

    A step that read a file which differs is excused. What it read from a pipe, or from a file that
    is gone, cannot be compared, so whoever wrote that is suspected with it.
    """
    tree, trace = witness.tree, witness.run.trace
    last = {version.path: index for index, version in enumerate(trace.versions) if version.writers}
    changed = {last[path] for path in differing if path in last}
    left = {entry.path for entry in witness.run.results.written}
    compared = {index for path, index in last.items() if path in left}
    suspects = [writer for index in changed for writer in trace.versions[index].writers]
    suspects += [c.process for c in trace.changes if c.path in differing and c.path not in last]
    if stdout is not None:
        suspects += _printers(witness, stdout)
    found, seen = set(), set()
    for number in suspects:
        if number in seen:
            continue
        seen.add(number)
        process = tree.process(number)
        read = set(process.reads).difference(witness.products[number])
        if not changed.isdisjoint(read):
            continue
        suspects += [w for index in read - compared for w in trace.versions[index].writers]
        pipes = (trace.pipes[pipe] for pipe in tree.pipes[number])
        suspects += [writer for pipe in pipes if number in pipe.readers for writer in pipe.writers]
        if step := tree.running_at(number, process.ended_ns):
            found.add(identity_of(tree, step))
    return found


def _printers(witness: Witness, stdout: str) -> Iterator[int]:
    """Yield the processes whose printed bytes are not found in that other output."""
    reader = witness.reader
    other = reader.read(stdout) if reader.length_of(stdout) <= SIZE_LIMIT else b""
    for process in witness.run.trace.processes:
        part = witness.printed(StepRef(process.id)) if process.execs else None
        if part is None:
            continue
        is_long = (part.end or 0) - part.start > len(other)
        if is_long or b"".join(reader.splice([part])) not in other:
            yield process.id
