"""The tracer process: takes one job from its caller, runs it, and reports.

The main thread runs the stop loop. One more thread reads the caller's messages, and another relays
the experiment's output.

Nothing may be imported after `prepare`. In a namespace the file system is then the container's,
so namespace.py clears `sys.meta_path` rather than load the experiment's code into the tracer. All
that the tracer runs must therefore import at the top of its module, and avoid library calls that
import on first use, such as most codecs. Only redirect/ is loaded late: that back end never enters
a namespace.
"""

import contextlib
import os
import queue
import resource
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from scicase import libc
from scicase.gc_tuning import collect_rarely
from scicase.record import Descriptor
from scicase.trace import debug_log
from scicase.trace.channel import Channel, receive_descriptors
from scicase.trace.linux import disk, ptrace, seccomp
from scicase.trace.linux.inheritance import exit_code
from scicase.trace.linux.unotify import Unotify, are_worthwhile
from scicase.trace.model.observer import Observer, stream_links
from scicase.trace.path_map import PathMap
from scicase.trace.protocol import Answer, CloseOutput, Interrupt, Job, Message, Started
from scicase.trace.spawn import Child, SetUpError, Tracing
from scicase.trace.step_runner import STEP_RUNNER
from scicase.trace.stops.loop import TraceLoop
from scicase.trace.stops.signals import HELD_SIGNALS, SignalRelay
from scicase.trace.streams import Streams

if TYPE_CHECKING:
    from scicase.trace.redirect.redirector import Redirector

Prepare = Callable[[Job, Callable[[], None]], None]
"""Moves the tracer to where the job runs. A process that stays behind calls the second argument."""


def main(
    descriptor: int, prepare: Prepare | None = None, greet: Callable[[], Message] | None = None
) -> None:
    """Serve one job over the socket with this descriptor, and exit.

    `greet` makes a message to send before the job arrives.
    """
    signal.pthread_sigmask(signal.SIG_SETMASK, HELD_SIGNALS)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    collect_rarely()
    os.set_inheritable(descriptor, False)
    connection = socket.socket(fileno=descriptor)
    channel = Channel(connection)
    if greet:
        channel.send(greet())
    received = receive_descriptors(connection)
    requests = channel.receive()
    job = next(requests, None)
    if isinstance(job, Job):
        job = job._replace(sources=tuple(zip(dict(job.sources), received, strict=True)))
        if job.debug:
            debug_log.start(channel.send)
        try:
            _Tracer(job, channel, requests).run(prepare)
        except SetUpError as error:
            channel.send(error.report)
    os._exit(0)  # Freeing a large shadow tree takes long, and serves nobody.


class _Tracer:
    """Sets up one job, follows it to its end, and sends the last message."""

    def __init__(self, job: Job, channel: Channel, requests: Iterator[Message]) -> None:
        self._job = job
        self._channel = channel
        self._requests = requests
        self._streams = Streams(channel, job.launch.descriptors, dict(job.sources))
        self._sources = dict(job.sources) | self._streams.theirs
        for descriptor in job.launch.descriptors:
            if descriptor.inherited_from in self._streams.theirs:  # As after `3>&1`.
                self._sources[descriptor.number] = self._streams.theirs[descriptor.inherited_from]
        self._path_map: PathMap | None = None
        self._answers: queue.SimpleQueue[Answer] = queue.SimpleQueue()

    def run(self, prepare: Prepare | None) -> None:
        job = self._job
        if prepare:
            prepare(job, self._release)
        links = stream_links(job.launch, self._sources)
        tracing = self._tracing() if job.traced else None
        child = Child(job.launch, self._sources, tracing)
        self._close_sources()
        if job.sandbox:
            libc.prctl(libc.PR_SET_DUMPABLE, 0)  # Keeps the experiment out of this process.
        _allow_many_descriptors()
        self._streams.start(shares_terminal=not job.own_session)
        if tracing:
            code, signal_relay = self._trace(child, links, tracing)
        else:
            code, signal_relay = self._wait(child)
        self._streams.drain()
        self._streams.mirror_terminal()
        self._channel.send(child.failure() or signal_relay.finished(code))

    def _tracing(self) -> Tracing:
        """Choose how calls will stop. For the redirect back end, also switch to its paths."""
        launch, sandbox = self._job.launch, self._job.sandbox
        has_filter = seccomp.is_available(launch.machine)
        debug_log.log(
            "a seccomp filter picks the calls" if has_filter else "no seccomp: every call stops"
        )
        unotify = Unotify() if has_filter and are_worthwhile(launch.machine) else None
        if sandbox and sandbox.backend == "redirect":
            from scicase.trace.redirect.redirector import extra_effects, prepare_path_map

            self._path_map = prepare_path_map(sandbox)
            disk.enter(self._path_map)
            return Tracing(extra_effects(launch), has_filter, unotify)
        return Tracing(frozenset(), has_filter, unotify)

    def _redirector(self, observer: Observer) -> "Redirector | None":
        if self._path_map is None or self._job.sandbox is None:
            return None
        from scicase.trace.redirect.redirector import Redirector

        return Redirector(self._job.launch, self._job.sandbox, self._path_map, observer)

    def _trace(
        self, child: Child, links: dict[bytes, Descriptor], tracing: Tracing
    ) -> tuple[int, SignalRelay]:
        observer = Observer(self._job, self._channel, self._streams, links, self._answers.get)
        loop = TraceLoop(self._job, self._channel, observer, tracing, self._redirector(observer))
        task = loop.adopt_command(child.pid)
        task.process.inherited_argv = STEP_RUNNER
        self._listen(loop.signal_relay)
        if self._job.sandbox is None:  # So that a changed run can search these for other programs.
            for folder in (self._job.launch.variable(b"PATH") or b"").split(b":"):
                observer.reads.at_path(task, os.path.join(self._job.launch.cwd, folder))
        for path in self._job.include:
            observer.reads.include(task, path)
        code = loop.run()
        observer.finish()
        return code, loop.signal_relay

    def _wait(self, child: Child) -> tuple[int, SignalRelay]:
        """Wait for an untraced run, as the init of its namespace, which inherits every orphan."""
        signal_relay = SignalRelay(self._job, {}, ())
        self._listen(signal_relay)
        if child.failure() is None:
            self._channel.send(Started())
        code = 0
        with contextlib.suppress(ChildProcessError):
            while True:
                pid, status = os.waitpid(-1, ptrace.WAIT_ALL)
                if pid == child.pid:
                    code = exit_code(status)
                    signal_relay.command_ended()
        return code, signal_relay

    def _listen(self, signal_relay: SignalRelay) -> None:
        threading.Thread(target=self._serve_requests, args=[signal_relay], daemon=True).start()

    def _serve_requests(self, signal_relay: SignalRelay) -> None:
        for request in self._requests:
            if isinstance(request, Answer):
                self._answers.put(request)
            elif isinstance(request, Interrupt):
                signal_relay.handle(request)
            elif isinstance(request, CloseOutput):
                self._streams.close(request.stream)
        os._exit(1)  # The caller is gone. The kernel kills every tracee along with us.

    def _close_sources(self) -> None:
        for inherited in {source for _, source in self._job.sources}:
            os.close(inherited)

    def _release(self) -> None:
        self._close_sources()
        self._streams.release()
        self._channel.close()


def _allow_many_descriptors() -> None:
    """Raise our own limit: the memory of each live process is held open."""
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
