"""Joins the parts that record a traced run, and reports each process and the end state."""

import os
import time
from collections.abc import Callable, Iterable

from scicase.record import Descriptor, Launch, Process
from scicase.trace.access import Access
from scicase.trace.channel import Channel
from scicase.trace.contents import Contents
from scicase.trace.dispatch import Dispatch
from scicase.trace.events import Ended, Job, Spawned, Tables
from scicase.trace.final_state import changed_by_outsiders, left_behind, removed_paths
from scicase.trace.ledger import Ledger
from scicase.trace.listings import ListingOrders
from scicase.trace.outside import Outside
from scicase.trace.pipes import Pipes
from scicase.trace.programs import Programs
from scicase.trace.streams import Streams
from scicase.trace.tasks import LiveProcess, Task
from scicase.trace.tree import ShadowTree


class Observer:
    def __init__(
        self,
        job: Job,
        channel: Channel,
        streams: Streams,
        stream_links: dict[bytes, Descriptor],
        wait_until_kept: Callable[[], object],
    ) -> None:
        sandbox = job.sandbox
        self._post = channel.post
        self._streams = streams
        self._started = time.monotonic_ns()
        self._process_count = 0
        self._paths: dict[bytes, int] = {}
        self._pipes = Pipes()
        self._orders = ListingOrders(sandbox.listings if sandbox else None)
        self._tree = ShadowTree(channel.post, job.store)
        self._ledger = Ledger(channel.post, Contents(channel, wait_until_kept), sandbox is not None)
        self.tasks: dict[int, Task] = {}
        self.outside = outside = Outside(channel.post, job.store)
        self.access = Access(
            self._tree, self._ledger, lambda path: outside.warn("unreadable", path), sandbox
        )
        self.programs = Programs(self.access, self._ledger, self._pipes, outside, stream_links)
        self.handlers = Dispatch(
            self._tree,
            self._ledger,
            self.access,
            self.programs,
            self._pipes,
            self._orders,
            outside,
            self._forget_cwds,
        ).handlers

    def _forget_cwds(self) -> None:
        for task in self.tasks.values():
            task.cwd = None

    def _now(self) -> int:
        return time.monotonic_ns() - self._started

    def process_started(self, pid: int, parent: LiveProcess | None) -> LiveProcess:
        self._process_count += 1
        process = LiveProcess(self._process_count, pid, parent, self._now())
        process.printed_from = self._streams.drain()
        self._post(Spawned(process.id))
        return process

    def process_ended(self, process: LiveProcess, exit_code: int) -> None:
        process.alive = False
        process.forget_memory()
        self._ledger.process_ended(process)
        self._orders.process_ended(process)
        printed_to = self._streams.drain() if process.holds_stdout else process.printed_from
        record = Process(
            id=process.id,
            parent=process.parent.id if process.parent else None,
            pid=process.pid,
            argv=process.execs[0].argv if process.execs else process.inherited_argv,
            execs=tuple(process.execs),
            started_ns=process.started_ns,
            ended_ns=self._now(),
            exit_code=exit_code,
            reads=tuple(process.reads),
            looked=self._numbered(process.looked),
            missed=self._numbered(process.missed),
            listed=self._numbered(process.listed),
            changes=tuple(process.changes),
            printed=(process.printed_from, printed_to),
        )
        self._post(Ended(record))
        for reported in (process.reads, process.looked, process.missed, process.changes):
            reported.clear()

    def _numbered(self, paths: Iterable[bytes]) -> tuple[int, ...]:
        table = self._paths
        return tuple([table.setdefault(path, len(table)) for path in paths])

    def finish(self) -> None:
        self._ledger.finish()
        for left in left_behind(self._tree, self._ledger):
            self._post(left)
        for path in changed_by_outsiders(self._tree, self._ledger):
            self.outside.warn("outsider", path)
        environments = tuple(tuple(block.split(b"\0")[:-1]) for block in self.programs.environments)
        self._post(
            Tables(
                paths=tuple(self._paths),
                environments=environments,
                pipes=self._pipes.finish(),
                removed=removed_paths(self._tree),
                complete_folders=tuple(sorted(self._tree.complete_folders)),
                listings=self._orders.recorded(),
            )
        )


def stream_links(launch: Launch, sources: dict[int, int]) -> dict[bytes, Descriptor]:
    """The command's descriptors that lead out of the run, by how they appear in /proc."""
    return {
        os.readlink(b"/proc/self/fd/%d" % sources[descriptor.number]): descriptor
        for descriptor in sorted(launch.descriptors, reverse=True)
        if descriptor.number in sources and descriptor.kind not in ("file", "device")
    }
