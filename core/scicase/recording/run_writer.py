"""A new run in the store, from the moment that it gets its number to its commit."""

import contextlib
import os
import pwd
import time
import uuid
from collections.abc import Iterator
from typing import NamedTuple

from scicase.errors import NotFoundError, PlatformError, ScicaseError, StoreError
from scicase.record import (
    Backend,
    Comparison,
    Container,
    Head,
    Launch,
    Modification,
    Recorded,
    RunKind,
    Trace,
)
from scicase.recording.warnings import explain
from scicase.store.catalogue import RunRow
from scicase.store.reserve import keep_reserve
from scicase.store.scratch import scratch_folder
from scicase.store.stored_run import StoredRun
from scicase.store.stored_unit import StoredUnit
from scicase.store.writer import Writer
from scicase.text import printable
from scicase.trace.protocol import RunWarning


class Outcome(NamedTuple):
    """What is stored of a run that has ended."""

    run: Recorded
    interrupted: bool
    comparison: Comparison | None = None
    modification: Modification = Modification()
    warnings: tuple[str, ...] = ()


def author() -> str:
    """Whom a new run is credited to."""
    name = os.environ.get("SCICASE_AUTHOR", "").strip()
    with contextlib.suppress(KeyError):
        name = name or pwd.getpwuid(os.getuid()).pw_name
    return printable((name or os.environ.get("USER", ""))[:100])


@contextlib.contextmanager
def new_run(
    unit: StoredUnit, kind: RunKind, parent: StoredRun | None, launch: Launch, summary: str = ""
) -> Iterator["RunWriter"]:
    """A run that has started, and is not committed when the block ends, becomes `interrupted`."""
    head = Head(
        uuid=str(uuid.uuid4()),
        kind=kind,
        parent=parent.number if parent else None,
        argv=launch.argv,
        cwd=launch.cwd,
        started=time.time(),
        summary=summary,
        author=author(),
    )
    store = unit.store
    store.tidy()
    with scratch_folder(store.layout, head.uuid) as scratch, store.writer() as writer:
        run_writer = RunWriter(unit, head, scratch, writer)
        if parent:
            run_writer.rely_on(parent)
        try:
            with store.layout.failures():
                yield run_writer
        except ScicaseError as error:
            raise run_writer.give_up(error) from error.__cause__
    if (lost := run_writer.lost_output) and run_writer.number is not None:
        name = f"e{run_writer.number}"
        raise PlatformError(
            f"{lost.problem} It is whole in {name}, which is stored.",
            f"Make room, and get it with `scicase cat {name} /dev/stdout` or `/dev/stderr`.",
        )


class RunWriter:
    """One Recorder fills it, or in a composed run one for each stage."""

    def __init__(self, unit: StoredUnit, head: Head, scratch: str, writer: Writer) -> None:
        self.unit = unit
        self.head = head
        self.scratch = scratch
        self.writer = writer
        self.number: int | None = None  # It gets one when its command has started.
        self.warnings: list[RunWarning] = []  # Of what could not be captured.
        self.printed_bytes = 0
        self.lost_output: PlatformError | None = None  # Raised once the run is stored.
        self._exit_code: int | None = None

    def rely_on(self, run: StoredRun) -> None:
        """Keep gc from that run's bytes, which the new run shares."""
        if not run.hold(self.writer):
            raise NotFoundError(f"{run.name} has just been removed.", "Choose another run.")

    def summarize(self, summary: str) -> None:
        self.head = self.head._replace(summary=summary)

    def started(self, backend: Backend | None) -> None:
        """A command has started. The first one enters the run in the catalogue."""
        if self.number is None:
            self.head = self.head._replace(started=time.time(), backend=backend)
            self._enter()

    def ended(self, exit_code: int) -> None:
        self._exit_code = exit_code
        self.head = self.head._replace(seconds=time.time() - self.head.started)

    def enter_without_running(self, seconds: float) -> None:
        """For a run that is made from another."""
        self.head = self.head._replace(seconds=seconds, derived=True)
        self._enter()

    def _enter(self) -> None:
        unit = self.unit.uuid
        self.number = self.unit.store.catalogue.add_run(unit, self.head)
        self.writer.note({"fact": "start", "unit": unit, "run": self.number, "head": self.head})

    def commit(self, outcome: Outcome, packed: bool = True) -> StoredRun:
        """Make the run durable."""
        assert self.number is not None
        container, trace, results, exit_code = outcome.run
        container = _with_reads_noted(container, trace)
        comparison, change = outcome.comparison, outcome.modification
        held = [entry.size for entry in container.entries if entry.stored]
        made = [v.size for v in trace.versions if v.writers and v.stored]
        made = made or [entry.size for entry in results.written if entry.stored]
        records = [self.writer.put_record(r) for r in (container, trace, results, comparison)]
        container_blob, trace_blob, results_blob, comparison_blob = records
        head = self.head._replace(
            status="interrupted" if outcome.interrupted else "finished",
            exit_code=exit_code,
            warnings=(*outcome.warnings, *explain(self.warnings, container.launch.cwd)),
            concerns=tuple(sorted({kind for kind, _ in self.warnings})),
            packed=packed,
            container_files=len(held),
            container_bytes=sum(held),
            logical_bytes=sum([*held, *made, self.printed_bytes, *(r.size for r in records)]),
            container=container_blob.digest,
            trace=trace_blob.digest,
            results=results_blob.digest,
        )
        if comparison:
            head = head._replace(
                verdict=comparison.verdict,
                isomorphic=comparison.isomorphic,
                comparison=comparison_blob.digest,
            )
        if change != Modification():
            head = head._replace(modification=self.writer.put_record(change).digest)
        if change.mounted_changes and head.kind == "exact":
            head = head._replace(kind="modified")
        store = self.unit.store
        store.set_head(self.writer, self.unit.uuid, self.number, head)
        keep_reserve(store.layout)
        rows = store.catalogue.runs(self.unit.uuid, self.number)  # It may have notes by now.
        return StoredRun(self.unit, rows[0] if rows else RunRow(self.number, head, {}))

    def give_up(self, error: ScicaseError) -> ScicaseError:
        """Mark the run as interrupted, unless it is stored. Return the error to raise."""
        store, unit = self.unit.store, self.unit.uuid
        self.writer.close()  # Its packs may be what fills the disk.
        # If this fails too, the run shows as interrupted for lack of a lock.
        with contextlib.suppress(StoreError):
            rows = store.catalogue.runs(unit, self.number or 0)
            if rows and rows[0].head.status == "running":
                head = self.head._replace(status="interrupted", warnings=(error.problem,))
                with store.writer() as writer:
                    store.set_head(writer, unit, rows[0].number, head)
        has_run_for_real = self.head.kind == "audit" and self._exit_code is not None
        if not (isinstance(error, StoreError) and has_run_for_real):
            return error
        ending = (
            f"The experiment ran to its end, with exit status {self._exit_code}, but is not stored."
        )
        return StoreError(f"{error.problem} {ending}", error.remedy)


def _with_reads_noted(container: Container, trace: Trace) -> Container:
    """A file that was packed for git or DVC is a plain input once the run has read it."""
    if not any(entry.packed_for for entry in container.entries):
        return container
    read = {version.path for version in trace.versions if not version.writers}
    entries = (e._replace(packed_for="") if e.path in read else e for e in container.entries)
    return container._replace(entries=tuple(entries))
