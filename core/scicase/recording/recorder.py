"""Runs one job in the tracer process and stores what it reports, for an audit or a repeat."""

import contextlib
import os
from collections.abc import Callable
from typing import NamedTuple, Protocol

from scicase.control import Phase, Progress, Supervisor
from scicase.errors import PlatformError, StoppedError, StoreError
from scicase.record import STDERR, STDOUT, Container, Entry, Launch, Results
from scicase.recording.archiver import Archiver
from scicase.recording.assembly import Assembly
from scicase.recording.failures import explain_failure
from scicase.recording.live_trace import LiveTrace
from scicase.recording.run_writer import RunWriter
from scicase.recording.stdio.descriptors import Stdio
from scicase.recording.stdio.echo import Echo
from scicase.recording.stdio.spool import Spool
from scicase.store.rmtree import removal_under_way
from scicase.store.scratch import SPOOLS
from scicase.store.writer import Blob
from scicase.text import printable
from scicase.trace import protocol
from scicase.trace.client import TracerClient


class Host(Protocol):
    """What a repeat's tracer can turn to, for files to borrow and for steps to reuse."""

    @property
    def container(self) -> Container: ...

    def answer(self, question: protocol.Question) -> protocol.Answer: ...


class Ending(NamedTuple):
    """How a job ended. `stdout` and `stderr` are the digests of what it printed."""

    launch: Launch  # With the digests of its input.
    exit_code: int
    interrupted: bool
    stdout: str
    stderr: str
    outlets: tuple[Entry, ...]  # What it wrote to inherited pipes.

    def results(self, written: tuple[Entry, ...], removed: tuple[bytes, ...]) -> Results:
        """Return the run's results, given its changes to the tree."""
        return Results(tuple(sorted([*written, *self.outlets])), removed, self.stdout, self.stderr)


class Recorder:
    """Close it only after the commit, since it removes a repeat's tree meanwhile."""

    def __init__(self, run_writer: RunWriter, scratch: str, supervisor: Supervisor) -> None:
        self._run_writer = run_writer
        self._supervisor = supervisor
        self._cleanup = contextlib.ExitStack()
        self._has_started = False
        self._refusal: StoreError | None = None
        self._processes = 0
        self.scratch = scratch
        self.writer = run_writer.writer
        self.store_root = os.fsencode(run_writer.unit.store.layout.root)
        self.stdio = self._cleanup.enter_context(contextlib.closing(Stdio(scratch)))
        self.assembly = Assembly()
        self.lacking: bytes | None = None  # The file for want of which the tracer stopped the run.
        self.on_original: Callable[[bytes], None] | None = None  # Gets each input that is read.
        self.on_start: Callable[[], None] | None = None

    def close(self) -> None:
        self._cleanup.close()

    def run(
        self,
        tracer: TracerClient,
        job: protocol.Job,
        should_store: Callable[[bytes], bool],
        echo: bool,
        host: Host | None = None,
    ) -> Ending:
        """Run the job to its end, and wait until its files are in the writer."""
        control, stdio = self._supervisor.control, self.stdio
        if control.stop_requested:
            raise StoppedError
        job = job._replace(
            launch=job.launch._replace(descriptors=tuple(stdio.descriptors)),
            sources=tuple(stdio.sources.items()),
            live=control.live_graph,
        )
        listeners = Echo(control, prints=echo)
        archiver = Archiver(self.writer, job.view, should_store)
        self._cleanup.callback(archiver.close)
        spools = {stream: Spool(self.scratch, name) for stream, name in enumerate(SPOOLS, 1)}
        for spool in spools.values():
            self._cleanup.callback(spool.close)
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(tracer.close)  # Otherwise its exit need not be waited for yet.
            tracer.hand_over(stdio.sources.values())
            stdio.handed_over()
            send = tracer.channel.send
            with self._supervisor.delivering(lambda n, insist: send(protocol.Interrupt(n, insist))):
                finished = self._follow(tracer, job, archiver, spools, listeners, host)
            on_failure.pop_all()
        stops = self._supervisor.stops

        def carry_on() -> bool:
            self.report("storing", archiver)
            return self._supervisor.stops == stops

        launch = job.launch._replace(descriptors=stdio.finish(self.writer))
        self._run_writer.warnings += [*stdio.concerns, *archiver.finish(carry_on)]
        self.assembly.resolve(archiver.blobs, host.container if host else None)
        stdout, stderr = (self._store_stream(n, spool, listeners) for n, spool in spools.items())
        self._run_writer.printed_bytes += stdout.size + stderr.size
        died_of_our_signal = finished.signalled and control.stop_requested
        interrupted = finished.interrupted or died_of_our_signal or self._supervisor.stops != stops
        outlets = stdio.outlets(self.writer)
        return Ending(
            launch, finished.exit_code, interrupted, stdout.digest, stderr.digest, outlets
        )

    def _store_stream(self, stream: int, spool: Spool, listeners: Echo) -> Blob:
        """Store a stream. If the run went back in it, correct the copy that was passed on."""
        stand_in = self.stdio.stand_ins.get(stream)
        if stand_in is None:
            return spool.store(self.writer)
        blob = stand_in.store(self.writer)
        if stand_in.was_rewritten(blob):
            self.assembly.stream_rewritten(stream)
            try:
                if not listeners.correct(stream, blob.size, stand_in.read):
                    path = STDOUT if stream == 1 else STDERR
                    self._run_writer.warnings.append(protocol.RunWarning("rewritten-output", path))
            except PlatformError as error:
                self._run_writer.lost_output = error
        return blob

    def _pass_on(self, listeners: Echo, stream: int, data: bytes) -> bool:
        """Return False if the stream's reader has gone. A full disk lets the run go on."""
        if stand_in := self.stdio.stand_ins.get(stream):
            stand_in.note(data)
        try:
            return listeners.pass_on(stream, data)
        except PlatformError as error:
            self._run_writer.lost_output = error
            return True

    def _follow(
        self,
        tracer: TracerClient,
        job: protocol.Job,
        archiver: Archiver,
        spools: dict[int, Spool],
        listeners: Echo,
        host: Host | None,
    ) -> protocol.Finished:
        """Act on each of the tracer's messages, up to the last."""
        phase: Phase = "running"
        live_trace = LiveTrace(job.launch, self.scratch, job.view) if job.live else None
        warnings = self._run_writer.warnings
        for event in tracer.run(job):
            if live_trace:
                live_trace.add(event)
            match event:
                case protocol.StoreFile():
                    archiver.keep(event)
                    if event.urgent:
                        tracer.channel.send(protocol.FileStored())
                case protocol.Output(stream, data):
                    spools[stream].add(data)
                    if not self._pass_on(listeners, stream, data) and job.sandbox is None:
                        tracer.channel.send(protocol.CloseOutput(stream))
                        warnings.append(protocol.RunWarning("closed-output", b""))
                case protocol.Borrow() | protocol.CacheLookup() | protocol.NextBytes() if host:
                    tracer.channel.send(host.answer(event))
                case protocol.ReuseFailed(program, errno):
                    raise PlatformError(
                        f"The stored outputs of {printable(program)} could not be put in "
                        f"place: {os.strerror(errno)}.",
                        "Mend that, or repeat with --no-reuse.",
                    )
                case protocol.Started():
                    self._started(job, archiver)
                case protocol.Sealed() if self.on_original and not event.version.writers:
                    self.on_original(event.version.path)
                    self.assembly.add(event)
                case protocol.Spawned():
                    self._processes += 1
                case protocol.Lingering():
                    phase = "waiting"
                case protocol.RunWarning():
                    warnings.append(event)
                case protocol.MissingFile(path):
                    self.lacking = self.lacking or path
                case protocol.Failed():
                    raise explain_failure(event, job.launch)
                case protocol.Finished():
                    finished = event
                case _:
                    self.assembly.add(event)
            if self._has_started:
                self.report(phase, archiver)
        if self._has_started or self._refusal:
            self._run_writer.ended(finished.exit_code)
        if self._refusal:
            raise self._refusal
        if not self._has_started:
            raise StoppedError
        return finished

    def _started(self, job: protocol.Job, archiver: Archiver) -> None:
        try:
            self._run_writer.started(job.sandbox.backend if job.sandbox else None)
        except StoreError as error:  # The experiment goes on all the same.
            archiver.give_up(error)
            self._refusal = error
            return
        self._has_started = True
        if self.on_start:
            self.on_start()

    def report(self, phase: Phase, archiver: Archiver | None = None) -> None:
        """Tell the caller how far the run is, unless that has just been done."""
        if not self._supervisor.is_due(phase):
            return
        progress = Progress(phase, f"e{self._run_writer.number}", self._processes)
        if archiver:
            progress = progress._replace(
                files=archiver.files,
                bytes_done=min(archiver.bytes_done, archiver.bytes_total),
                bytes_total=archiver.bytes_total,
            )
        self._supervisor.report(progress)

    def discard(self, folder: bytes) -> None:
        """Start removing a folder of the scratch space, while the run is compared and stored."""
        self._cleanup.enter_context(removal_under_way(folder))
