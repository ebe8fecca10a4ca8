"""One run from start to commit, for an audit and for a repeat alike."""

import contextlib
import os
import time
import uuid
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from scicase.control import Phase, Progress, Supervisor
from scicase.errors import NotFoundError, PlatformError, ScicaseError, StoppedError, StoreError
from scicase.record import (
    Comparison,
    Container,
    Head,
    Launch,
    Modification,
    Results,
    RunKind,
    Trace,
)
from scicase.recording.archiver import Archiver
from scicase.recording.assembly import Assembly
from scicase.recording.failures import explain_failure
from scicase.recording.live_trace import LiveTrace
from scicase.recording.previous_audit import author
from scicase.recording.stdio.descriptors import Stdio
from scicase.recording.stdio.echo import Echo
from scicase.recording.stdio.spool import Spool
from scicase.recording.warnings import explain
from scicase.store.references import roots_of
from scicase.store.reserve import keep_reserve
from scicase.store.rmtree import removal_under_way
from scicase.store.scratch import SPOOLS, scratch_folder
from scicase.store.store import Store
from scicase.store.writer import Writer
from scicase.text import printable
from scicase.trace import protocol
from scicase.trace.client import TracerClient


class Host(Protocol):
    """What a repeat's tracer can turn to."""

    @property
    def container(self) -> Container: ...

    def answer(self, question: protocol.Question) -> protocol.Answer: ...


class Ending(NamedTuple):
    launch: Launch  # With the digests of its input.
    exit_code: int
    interrupted: bool
    stdout: str
    stderr: str


@contextlib.contextmanager
def recording(
    store: Store,
    unit: str,
    kind: RunKind,
    parent: int | None,
    launch: Launch,
    supervisor: Supervisor,
    summary: str = "",
    point: tuple[tuple[str, str], ...] = (),
) -> Iterator["Recorder"]:
    """A run that has started, and is not committed when the block ends, becomes `interrupted`."""
    head = Head(str(uuid.uuid4()), kind, parent, launch.argv, launch.cwd, time.time())
    head = head._replace(summary=summary, author=author(), point=point)
    with contextlib.ExitStack() as stack:
        store.tidy()
        scratch = stack.enter_context(scratch_folder(store.layout, head.uuid))
        writer = stack.enter_context(store.writer())
        if parent is not None and not hold_run(store, writer, unit, parent):
            raise NotFoundError(f"e{parent} has just been removed.", "Choose another run.")
        recorder = Recorder(store, unit, head, scratch, writer, supervisor, stack)
        try:
            with store.layout.failures():
                yield recorder
        except ScicaseError as error:
            raise recorder.give_up(error) from error.__cause__


def hold_run(store: Store, writer: Writer, unit: str, number: int) -> bool:
    """Keep a run's bytes for as long as the writer lives. False if the run is gone already."""
    for run in store.catalogue.runs(unit, number):
        writer.pin(roots_of(run.head))
    return bool(store.catalogue.runs(unit, number))


class Recorder:
    def __init__(
        self,
        store: Store,
        unit: str,
        head: Head,
        scratch: str,
        writer: Writer,
        supervisor: Supervisor,
        cleanup: contextlib.ExitStack,
    ) -> None:
        self._store = store
        self._unit = unit
        self._head = head
        self._supervisor = supervisor
        self._keeping = cleanup.enter_context(contextlib.ExitStack())
        self._number: int | None = None
        self._refusal: StoreError | None = None
        self._exit_code: int | None = None
        self._processes = 0
        self._summary = head.summary
        self._stream_bytes = 0
        self.scratch = scratch
        self.writer = writer
        self.stdio = cleanup.enter_context(contextlib.closing(Stdio(scratch)))
        self.assembly = Assembly()
        self.concerns: list[protocol.RunWarning] = []
        self.lacking: bytes | None = None
        self.on_original: Callable[[bytes], None] | None = None  # Gets each that is read.
        self.on_start: Callable[[int, Head], None] | None = None

    @property
    def head(self) -> Head:
        return self._head

    def run(
        self,
        tracer: TracerClient,
        job: protocol.Job,
        should_store: Callable[[bytes], bool],
        echo: bool,
        host: Host | None = None,
    ) -> Ending:
        """Run the job in the tracer process, and store what it keeps."""
        if self._supervisor.control.stop_requested:
            raise StoppedError
        stdio = self.stdio
        job = job._replace(
            launch=job.launch._replace(descriptors=tuple(stdio.descriptors)),
            sources=tuple(stdio.sources.items()),
            live=self._supervisor.control.live_graph,
        )
        self._head = self._head._replace(backend=job.sandbox.backend if job.sandbox else None)
        listeners = Echo(self._supervisor.control, prints=echo)
        archiver = Archiver(self.writer, job.view, should_store)
        spools = {stream: Spool(self.scratch, name) for stream, name in enumerate(SPOOLS, 1)}
        for close in (archiver.close, *(spool.close for spool in spools.values())):
            self._keeping.callback(close)
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(tracer.close)  # Otherwise its exit need not be waited for yet.
            tracer.hand_over(stdio.sources.values())
            stdio.handed_over()
            send = tracer.channel.send
            with self._supervisor.delivering(lambda n, insist: send(protocol.Interrupt(n, insist))):
                finished = self._follow(tracer, job, archiver, spools, listeners, host)
            on_failure.pop_all()
        self._head = self._head._replace(seconds=time.time() - self._head.started)
        stops = self._supervisor.stops

        def carry_on() -> bool:
            self.report("storing", archiver)
            return self._supervisor.stops == stops

        launch = job.launch._replace(descriptors=stdio.finish(self.writer))
        self.concerns += [*stdio.concerns, *archiver.finish(carry_on)]
        self.assembly.resolve(archiver.blobs, host.container if host else None)
        stdout, stderr = (spool.store(self.writer) for spool in spools.values())
        self._stream_bytes = stdout.size + stderr.size
        was_overtaken = finished.signalled and self._supervisor.control.stop_requested
        interrupted = finished.interrupted or was_overtaken or self._supervisor.stops != stops
        return Ending(launch, finished.exit_code, interrupted, stdout.digest, stderr.digest)

    def _follow(
        self,
        tracer: TracerClient,
        job: protocol.Job,
        archiver: Archiver,
        spools: dict[int, Spool],
        listeners: Echo,
        host: Host | None,
    ) -> protocol.Finished:
        phase: Phase = "running"
        live_trace = LiveTrace(job.launch, self.scratch, job.view) if job.live else None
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
                    if not listeners.pass_on(stream, data) and job.sandbox is None:
                        tracer.channel.send(protocol.CloseOutput(stream))
                        self.concerns.append(protocol.RunWarning("closed-output", b""))
                case protocol.Borrow() | protocol.CacheLookup() | protocol.NextBytes() if host:
                    tracer.channel.send(host.answer(event))
                case protocol.ReuseFailed(program, errno):
                    raise PlatformError(
                        f"The stored outputs of {printable(program)} could not be put in "
                        f"place: {os.strerror(errno)}.",
                        "Mend that, or repeat with --no-reuse.",
                    )
                case protocol.Started():
                    self._head = self._head._replace(started=time.time())
                    try:
                        self._enter()
                    except StoreError as error:  # The experiment goes on all the same.
                        archiver.give_up(error)
                        self._refusal = error
                case protocol.Sealed() if self.on_original and not event.version.writers:
                    self.on_original(event.version.path)
                    self.assembly.add(event)
                case protocol.Spawned():
                    self._processes += 1
                case protocol.Lingering():
                    phase = "waiting"
                case protocol.RunWarning():
                    self.concerns.append(event)
                case protocol.MissingFile(path):
                    self.lacking = self.lacking or path
                case protocol.Failed():
                    raise explain_failure(event, job.launch)
                case protocol.Finished():
                    finished = event
                case _:
                    self.assembly.add(event)
            if self._number is not None:
                self.report(phase, archiver)
        self._exit_code = finished.exit_code
        if self._refusal:
            raise self._refusal
        if self._number is None:
            raise StoppedError
        return finished

    def report(self, phase: Phase, archiver: Archiver | None = None) -> None:
        if self._supervisor.is_due(phase):
            counts = (
                (archiver.files, archiver.bytes_done, archiver.bytes_total)
                if archiver
                else (0, 0, 0)
            )
            files, done, total = counts
            progress = Progress(
                phase, f"e{self._number}", self._processes, files, min(done, total), total
            )
            self._supervisor.report(progress)

    def commit(
        self,
        ending: Ending,
        container: Container,
        trace: Trace,
        results: Results,
        comparison: Comparison | None = None,
        warnings: tuple[str, ...] = (),
        packed: bool = True,
        modification: Modification | None = None,
    ) -> int:
        """Make the run durable, and return its number."""
        number = self._number
        assert number is not None
        held = [entry.size for entry in container.entries if entry.stored]
        made = [v.size for v in trace.versions if v.writers and v.stored]
        made = made or [entry.size for entry in results.written if entry.stored]
        parts = [self.writer.put_record(part) for part in (container, trace, results, comparison)]
        head = self._head._replace(
            status="interrupted" if ending.interrupted else "finished",
            exit_code=ending.exit_code,
            verdict=comparison.verdict if comparison else None,
            isomorphic=comparison.isomorphic if comparison else None,
            warnings=(*warnings, *explain(self.concerns, container.launch.cwd)),
            packed=packed,
            summary=self._summary,
            container_files=len(held),
            container_bytes=sum(held),
            logical_bytes=sum([*held, *made, self._stream_bytes, *(part.size for part in parts)]),
            container=parts[0].digest,
            trace=parts[1].digest,
            results=parts[2].digest,
            comparison=parts[3].digest if comparison else None,
        )
        head = head._replace(concerns=tuple(sorted({warned.concern for warned in self.concerns})))
        if modification and modification.mounted_changes and head.kind == "exact":
            head = head._replace(kind="modified")
        if modification:
            head = head._replace(modification=self.writer.put_record(modification).digest)
        self._store.set_head(self.writer, self._unit, number, head)
        keep_reserve(self._store.layout)
        self._number = None
        return number

    def discard(self, folder: bytes) -> None:
        """Start removing a folder of the scratch space, while the run is compared and stored."""
        self._keeping.enter_context(removal_under_way(folder))

    def summarize(self, summary: str) -> None:
        self._summary = summary

    def follow(self, audit: int) -> None:
        """Become the child of an earlier audit, of which nothing is needed."""
        self._head = self._head._replace(parent=audit)

    def enter_without_running(self, seconds: float) -> None:
        """For a run that is made from another."""
        self._head = self._head._replace(seconds=seconds, derived=True)
        self._enter()

    def _enter(self) -> None:
        self._number = self._store.catalogue.add_run(self._unit, self._head)
        self.writer.note(
            {"fact": "start", "unit": self._unit, "run": self._number, "head": self._head}
        )
        if self.on_start:
            self.on_start(self._number, self._head)

    def give_up(self, error: ScicaseError) -> ScicaseError:
        """Return the error to raise."""
        self._keeping.close()
        self.writer.close()  # Its packs may be what fills the disk.
        # If this fails too, the run shows as interrupted for lack of a lock.
        with contextlib.suppress(StoreError):
            rows = self._store.catalogue.runs(self._unit, self._number or 0)
            if rows and rows[0].head.status == "running":
                head = self._head._replace(status="interrupted", warnings=(error.problem,))
                with self._store.writer() as writer:
                    self._store.set_head(writer, self._unit, rows[0].number, head)
        if not isinstance(error, StoreError) or self._exit_code is None or self._head.is_repeat:
            return error
        ending = (
            f"The experiment ran to its end, with exit status {self._exit_code}, but is not stored."
        )
        return StoreError(f"{error.problem} {ending}", error.remedy)
