"""Joins the parts that record a traced run, and reports each process and the end state."""

import os
import stat
import time
from collections.abc import Callable, Iterable
from functools import cache

from scicase.record import Descriptor, Entry, Exec, Launch, Process
from scicase.trace import debug_log
from scicase.trace.channel import Channel
from scicase.trace.linux import disk
from scicase.trace.linux.disk import lstat_or_none
from scicase.trace.linux.inheritance import Baseline
from scicase.trace.linux.tasks import LiveProcess, Task
from scicase.trace.model.dir_order import ListingOrders
from scicase.trace.model.execs import ExecTracker
from scicase.trace.model.external import ExternalUse
from scicase.trace.model.final_state import (
    changed_by_outsiders,
    discover_moved,
    left_behind,
    removed_paths,
    unseen_names,
)
from scicase.trace.model.handlers import Handlers
from scicase.trace.model.inherited_fds import InheritedFds
from scicase.trace.model.journal import Journal
from scicase.trace.model.logged import LoggedExternalUse, LoggedJournal, LoggedReads, LoggedVersions
from scicase.trace.model.missing import MissingFiles
from scicase.trace.model.pipes import Pipes
from scicase.trace.model.reads import Reads
from scicase.trace.model.reuse_apply import StepReplayer
from scicase.trace.model.reuse_check import ReuseCheck
from scicase.trace.model.shadow_tree import ShadowTree
from scicase.trace.model.snapshots import Snapshots
from scicase.trace.model.status_caches import StatusCaches
from scicase.trace.model.versions import VersionTracker
from scicase.trace.protocol import Answer, Ended, FinalEntry, Job, Question, Spawned, Tables
from scicase.trace.streams import Streams


class Observer:
    """The model of one run. The stop loop reaches its parts through the public attributes."""

    def __init__(
        self,
        job: Job,
        channel: Channel,
        streams: Streams,
        stream_links: dict[bytes, Descriptor],
        wait_for_answer: Callable[[], Answer],
    ) -> None:
        def ask(question: Question) -> Answer:
            channel.send(question)
            return wait_for_answer()

        versions_class = LoggedVersions if job.debug else VersionTracker
        external_class = LoggedExternalUse if job.debug else ExternalUse
        reads_class = LoggedReads if job.debug else Reads
        sandbox = job.sandbox
        missing = MissingFiles(sandbox, ask) if sandbox else None
        snapshots = Snapshots(channel, wait_for_answer)
        self._is_live = job.live
        self._is_audit = sandbox is None
        self._post = channel.post
        self._streams = streams
        self._started = time.monotonic_ns()
        self._time_of_day = time.time_ns()
        self._process_count = 0
        self._paths: dict[bytes, int] = {}
        self._pipes = Pipes()
        self._journal = LoggedJournal() if job.debug else Journal()
        self._orders = ListingOrders(sandbox.listings if sandbox else None)
        self._tree = tree = ShadowTree(channel.post, job.store, missing.fetch if missing else None)
        self.versions = versions = versions_class(
            channel.post,
            snapshots,
            self._journal,
            lambda path: bool(missing and not missing.is_mounted(path)),
            lambda: {task.process.pid for task in self.tasks.values()},
        )
        self.tasks: dict[int, Task] = {}
        self.pids: set[int] = set()  # All that the run has had.
        self.external = external = external_class(channel.post, job.store)
        self.reads = reads = reads_class(
            tree,
            versions,
            lambda path: external.warn("unreadable", path),
            missing,
            StatusCaches(channel.post, versions),
        )
        self.inherited_fds = InheritedFds(
            channel.post, snapshots, streams, self._journal, self._now
        )
        self.execs = ExecTracker(
            reads,
            versions,
            self._pipes,
            external,
            self.inherited_fds,
            Baseline(job.launch),
            stream_links,
        )
        self.handlers = handlers = Handlers(
            tree,
            versions,
            reads,
            self.execs,
            self._pipes,
            self._orders,
            external,
            self._journal,
            self.tasks,
        )
        self.replayer = None
        if missing and sandbox and sandbox.reuse:
            check = ReuseCheck(tree, versions, missing, handlers.locks)
            self.replayer = StepReplayer(ask, check, reads, handlers.mutations, streams)

    def _now(self) -> int:
        return time.monotonic_ns() - self._started

    def process_started(self, pid: int, parent: LiveProcess | None) -> LiveProcess:
        """Number a new process and report it."""
        self._process_count += 1
        self.pids.add(pid)
        process = LiveProcess(self._process_count, pid, parent, self._now())
        self.handlers.watching.process_started(process)
        process.on_live_event = self._post if self._is_live else None
        process.printed_from, _ = self._streams.drain()
        if parent:
            debug_log.log(f"forked from p{parent.id}", process)
        else:
            debug_log.log(f"p{process.id}[{pid}] starts")
        self._post(Spawned(process.id, parent.id if parent else None))
        return process

    def process_ended(self, process: LiveProcess, exit_code: int) -> None:
        """Seal what a process wrote, and send its record."""
        debug_log.log(f"exited with status {exit_code}", process)
        process.alive = False
        process.forget_memory()
        self.versions.process_ended(process)
        self._orders.process_ended(process)
        self.handlers.ipc_objects.process_ended(process)
        self.inherited_fds.forget(process)
        self.execs.drop_leaked_reads(process)
        printed_to = process.printed_from
        if process.holds_stdout:
            printed_to, _ = process.ended_printed or self._streams.drain()
        record = Process(
            id=process.id,
            parent=process.parent.id if process.parent else None,
            pid=process.pid,
            argv=process.execs[0].argv if process.execs else process.inherited_argv,
            execs=self._with_epochs(process),
            started_ns=process.started_ns,
            ended_ns=self._now(),
            exit_code=exit_code,
            reads=tuple(process.reads),
            looked=self._numbered(process.looked),
            missed=self._numbered(process.missed),
            listed=self._numbered(process.listed),
            printed=(process.printed_from, printed_to),
            ended_tick=self._journal.tick(),
            ended_printed=process.ended_printed,
            entangled=process.entangled,
            reused=process.reused,
            ties=tuple(process.ties),
        )
        self._post(Ended(record))
        for reported in (process.reads, process.looked, process.missed, process.read_in):
            reported.clear()

    def _with_epochs(self, process: LiveProcess) -> tuple[Exec, ...]:
        """Return its execs, each with the versions and paths that were last touched before it."""
        last, touched = len(process.execs), (process.looked, process.missed, process.listed)
        earlier_reads: list[list[int]] = [[] for _ in range(last)]
        earlier_paths: list[list[bytes]] = [[] for _ in range(last)]
        for version, epoch in process.read_in.items():
            if epoch < last:
                earlier_reads[epoch].append(version)
        early = (path for group in touched for path, epoch in group.items() if epoch < last)
        for path in dict.fromkeys(early):
            if (epoch := max(group.get(path, 0) for group in touched)) < last:
                earlier_paths[epoch].append(path)
        return tuple(
            start._replace(earlier_reads=tuple(reads), earlier_paths=self._numbered(paths))
            if reads or paths
            else start
            for start, reads, paths in zip(process.execs, earlier_reads, earlier_paths, strict=True)
        )

    def _numbered(self, paths: Iterable[bytes]) -> tuple[int, ...]:
        table = self._paths
        return tuple([table.setdefault(path, len(table)) for path in paths])

    def finish(self) -> None:
        """Seal the last versions, and report the final tree, late warnings and the tables."""
        lstat = cache(lstat_or_none)  # Nothing changes any more, and most are asked about thrice.
        self.versions.finish(lstat)
        if not self._is_audit:
            discover_moved(self._tree)
        for left in left_behind(self._tree, self.versions, lstat):
            self._post(left)
        for path in self.external.left_in_shared_memory():
            # An output without a digest, so that no verdict can pass over it.
            size = max(os.lstat(disk.real(path)).st_size, 1)
            self._post(FinalEntry(Entry(path, stat.S_IFREG, size, mtime_ns=0, atime_ns=0), None))
            self.external.warn("left-in-memory", path)
        for path in changed_by_outsiders(self._tree, self.versions, lstat):
            self.external.warn("outsider", path)
        environments = tuple(tuple(block.split(b"\0")[:-1]) for block in self.execs.environments)
        self._post(
            Tables(
                paths=tuple(self._paths),
                environments=environments,
                pipes=self._pipes.finish(),
                removed=removed_paths(self._tree),
                complete_folders=tuple(sorted(self._tree.complete_folders)),
                listings=self._orders.recorded(),
                changes=tuple(self._journal.changes),
                clock=(self._time_of_day, time.time_ns()),
                unseen=tuple(unseen_names(self._tree)) if self._is_audit else (),
            )
        )


def stream_links(launch: Launch, sources: dict[int, int]) -> dict[bytes, Descriptor]:
    """The command's descriptors that lead out of the run, by how they appear in /proc."""
    return {
        os.readlink(b"/proc/self/fd/%d" % sources[descriptor.number]): descriptor
        for descriptor in sorted(launch.descriptors, reverse=True)
        if descriptor.number in sources and descriptor.kind not in ("file", "device")
    }
