"""Puts the tracer's events and the stored bytes together into a container, a trace and results."""

from collections import defaultdict
from collections.abc import Mapping
from typing import TypeVar

from scicase import debug
from scicase.record import Container, Entry, Launch, Process, Trace, Version
from scicase.store.writer import Blob
from scicase.text import printable
from scicase.trace import protocol

Described = TypeVar("Described", Entry, Version)


class Assembly:
    """Collects events with `add`. After `resolve`, it gives the parts of the run's record."""

    def __init__(self) -> None:
        self._initial: dict[bytes, Entry] = {}
        self._sealed: list[protocol.Sealed] = []
        self._processes: list[Process] = []
        self._final: list[protocol.FinalEntry] = []
        self._versions: list[Version] = []
        self._by_inode: dict[int, Blob] = {}
        self._fd_outputs: list[protocol.FdOutput] = []
        self._digests: dict[tuple[int, int, int], str] = {}
        self.tables = protocol.Tables(
            paths=(), environments=(), pipes=(), removed=(), complete_folders=(), listings=()
        )

    def add(self, event: protocol.Message) -> None:
        """Take in one of the tracer's events. Those that the record does not need are ignored."""
        match event:
            case protocol.InitialEntry(entry):
                self._initial[entry.path] = entry
            case protocol.Sealed():
                self._sealed.append(event)
            case protocol.Ended(process):
                self._processes.append(process)
            case protocol.FdOutput():
                self._fd_outputs.append(event)
            case protocol.FinalEntry():
                self._final.append(event)
            case protocol.InitialXattrs(path, xattrs) if path in self._initial:
                self._initial[path] = self._initial[path]._replace(xattrs=xattrs)
            case protocol.Tables():
                self.tables = event

    def resolve(self, blobs: Mapping[int, Blob], known: Container | None) -> None:
        """Attach digests. A repeat's original files are `known`, and were not read again."""
        originals = {entry.path: entry for entry in known.entries} if known else {}
        by_snapshot = dict(blobs)
        by_inode: dict[int, Blob] = {
            found.inode: Blob(entry.digest, entry.size, entry.stored)
            for path, found in self._initial.items()
            if (entry := originals.get(path)) and entry.digest
        }
        for sealed in self._sealed:
            if sealed.inode in by_inode:
                by_snapshot[sealed.snapshot] = by_inode[sealed.inode]
            elif sealed.inode and sealed.snapshot in by_snapshot:
                by_inode[sealed.inode] = by_snapshot[sealed.snapshot]
        self._versions = [_filled(s.version, by_snapshot.get(s.snapshot)) for s in self._sealed]
        self._initial = {p: _filled(e, by_inode.get(e.inode)) for p, e in self._initial.items()}
        self._by_inode = by_inode
        self._digests = {
            (output.process, output.exec, output.descriptor): blob.digest
            for output in self._fd_outputs
            if (blob := blobs.get(output.snapshot))
        }

    def stream_rewritten(self, stream: int) -> None:
        """Keep from reuse all that held a stream, whose final bytes are not what each printed."""
        self._processes = [
            process._replace(entangled=process.entangled or "prints to a file that was rewritten")
            if any(d.inherited_from == stream for e in process.execs for d in e.descriptors)
            else process
            for process in self._processes
        ]

    @property
    def found(self) -> Mapping[bytes, Entry]:
        """The names that the run met, as they were before it, by path."""
        return self._initial

    def container(self, launch: Launch, excluded: tuple[bytes, ...]) -> Container:
        """Return the container: all that the run found, with the digests of what it read."""
        entries = tuple(sorted(self._initial.values()))
        if debug.is_on():
            for entry in entries:
                if entry.is_file:
                    debug.log(f"container: {printable(entry.path)} {_how_held(entry)}")
        tables = self.tables
        return Container(
            launch, entries, tables.complete_folders, tables.listings, excluded, tables.unseen
        )

    def trace(self) -> Trace:
        """Return the trace. Versions that changed nothing are dropped, and the rest renumbered."""
        versions: list[Version] = []
        index_of: list[int] = []
        extended: dict[int, list[int]] = defaultdict(list)
        unused = self._only_packed()
        for number, version in enumerate(self._versions):
            if number in unused:
                index_of.append(-1)  # Nothing refers to it.
                continue
            base = None if version.base is None else index_of[version.base]
            if base is not None and _is_same(version, versions[base]):
                index_of.append(base)  # It was opened for writing, but nothing was written.
                continue
            if base is not None:
                for writer in set(version.writers) - set(versions[base].writers):
                    extended[writer].append(base)
            index_of.append(len(versions))
            versions.append(version if base == version.base else version._replace(base=base))
        processes = tuple(
            self._renumbered(p, index_of, extended[p.id]) for p in sorted(self._processes)
        )
        tables = self.tables
        changes = tuple(
            c._replace(number=index_of[c.number or 0]) if c.operation == "sealed" else c
            for c in tables.changes
        )
        return Trace(
            processes,
            tuple(versions),
            tables.pipes,
            tables.paths,
            tables.environments,
            changes,
            tables.clock,
        )

    def _only_packed(self) -> set[int]:
        """Return the versions that were sealed only to be packed for git or DVC."""
        paths = {entry.path for entry in self._initial.values() if entry.packed_for}
        if not paths:
            return set()
        packed = {n for n, v in enumerate(self._versions) if v.path in paths and not v.writers}
        used = {number for process in self._processes for number in process.reads}
        return packed - used - {version.base for version in self._versions}

    def _renumbered(self, process: Process, index_of: list[int], extended: list[int]) -> Process:
        """Return a process with the final version numbers. It also reads what it `extended`."""
        later = set(process.reads)
        execs = []
        for number, start in enumerate(process.execs):
            if not (start.earlier_reads or any(d.end for d in start.descriptors)):
                execs.append(start)
                continue
            later.difference_update(start.earlier_reads)
            earlier = {index_of[n] for n in start.earlier_reads} - {index_of[n] for n in later}
            descriptors = (
                d._replace(digest=self._digests.get((process.id, number, d.number))) if d.end else d
                for d in start.descriptors
            )
            execs.append(
                start._replace(earlier_reads=tuple(sorted(earlier)), descriptors=tuple(descriptors))
            )
        reads = dict.fromkeys([*(index_of[n] for n in process.reads), *extended])
        return process._replace(reads=tuple(reads), execs=tuple(execs))

    def written(self) -> tuple[Entry, ...]:
        """Return the names that the run left different from how it found them."""
        written = []
        for entry, number in self._final:
            version = None if number is None else self._versions[number]
            if version and version.digest:
                entry = _filled(entry, Blob(version.digest, version.size, version.stored))
            else:
                entry = _filled(entry, self._by_inode.get(entry.inode))
            before = self._initial.get(entry.path)
            if not (before and _is_same(entry, before) and entry.mode == before.mode):
                written.append(entry)
        return tuple(sorted(written))


def _how_held(entry: Entry) -> str:
    if not entry.is_placeholder:
        return "is held with its bytes"
    if entry.digest:
        return "is a placeholder with a digest: it was read, but not stored"
    return "is a placeholder: its bytes were not read"


def _filled(record: Described, blob: Blob | None) -> Described:
    return (
        record._replace(digest=blob.digest, size=blob.size, stored=blob.stored) if blob else record
    )


def _is_same(a: Version | Entry, b: Version | Entry) -> bool:
    return a.digest is not None and (a.path, a.digest, a.mtime_ns) == (b.path, b.digest, b.mtime_ns)
