"""A repeat of any kind: make the container, build its tree, run in it, and compare."""

import contextlib
import os
import threading
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from scicase.compare.verdict import compare
from scicase.control import Progress, Supervisor
from scicase.errors import StoppedError
from scicase.globs import Globs
from scicase.modify.borrow import Borrower
from scicase.modify.edits import apply_edits
from scicase.modify.supply import Supply
from scicase.provenance.roles import Roles
from scicase.record import (
    STDIN,
    Backend,
    Comparison,
    Container,
    Entry,
    Modification,
    Recorded,
    Results,
)
from scicase.recording.recorder import Ending, Recorder
from scicase.repeat import diagnostics, mounts
from scicase.repeat.backends import choose_backend
from scicase.repeat.lineage import Lineage
from scicase.repeat.request import Prepared
from scicase.repeat.rootfs import TreeBuilder, mount_plan
from scicase.repeat.untraced import UntracedRun
from scicase.reuse.cache import StepCache
from scicase.software.survey import with_files
from scicase.store.chunking import load_cutter
from scicase.store.reader import Reader
from scicase.store.scratch import short_folder
from scicase.store.store import Store
from scicase.trace import protocol
from scicase.trace.client import TracerClient


class RepeatOptions(NamedTuple):
    fast: bool = False
    network: bool = False
    reuse: bool = True
    borrow: bool = False
    ignore: Sequence[bytes] = ()
    attach: bool = False
    backend: Backend | None = None  # By default, the first that works.
    is_trusted: bool = True
    host: str | None = None  # Another machine to run on.
    allowed: Sequence[bytes] = ()  # The secrets that may go there.
    borrows_software: bool = False  # What an upgraded package turns out to need.
    is_part_of_a_change: bool = False  # A stage that the change to its pipeline does not reach.


def run_prepared(
    store: Store,
    lineage: Lineage,
    prepared: Prepared,
    options: RepeatOptions,
    recorder: Recorder,
    supervisor: Supervisor,
    tracer: TracerClient,
) -> int:
    """Return the new run's number."""
    container = prepared.upgrade.applied_to(prepared.reference.container)
    container = diagnostics.still_withheld(
        container._replace(launch=prepared.launch), prepared.modification
    )
    if prepared.edits:
        container = apply_edits(container, prepared.edits, recorder.writer)
    return _Repeat(store, lineage, prepared, options, recorder, container, supervisor).run(tracer)


class _Repeat:
    """It is also what the tracer turns to, for files to borrow and for steps to reuse."""

    def __init__(
        self,
        store: Store,
        lineage: Lineage,
        prepared: Prepared,
        options: RepeatOptions,
        recorder: Recorder,
        container: Container,
        supervisor: Supervisor,
    ) -> None:
        self._lineage = lineage
        self._prepared = prepared
        self._options = options
        self._recorder = recorder
        self._supervisor = supervisor
        self._reader = reader = recorder.writer.reader()
        self._hidden = container
        container = mounts.with_mount_points(container, prepared.mounts)
        self._root = _build_tree(reader, container, prepared.supplies, recorder, supervisor)
        self._warnings = list(diagnostics.explain_withheld(lineage.name, container))
        self._may_borrow = options.borrow or options.borrows_software
        absent = {*lineage.changed, *prepared.modification.removed} if self._may_borrow else set()
        self._borrower = Borrower(
            container,
            self._root,
            absent,
            os.fsencode(store.layout.root),
            recorder.writer,
            not options.borrow,
        )
        supplied = {e.path: e for e in self._at_hand().entries if e.digest in prepared.supplies}
        self._supplier = StepCache(
            lineage.suppliers(recorder.writer),
            container.launch,
            ChainMap(supplied, self._borrower.entries),
            prepared.is_marked,
            reader,
        )

    @property
    def container(self) -> Container:
        return self._borrower.container

    def _at_hand(self) -> Container:
        """With the supplied files, which are in the tree but are not stored."""
        supplies = self._prepared.supplies
        entries = (
            e._replace(stored=True) if e.digest in supplies else e for e in self.container.entries
        )
        return self.container._replace(entries=tuple(entries))

    def answer(self, question: protocol.Question) -> protocol.Answer:
        if isinstance(question, protocol.Borrow):
            return self._borrower.lend(question)
        if isinstance(question, protocol.CacheLookup):
            return self._supplier.consult(question)
        return self._supplier.more()

    def run(self, tracer: TracerClient) -> int:
        recorder, container = self._recorder, self.container
        excluded = Globs(container.excluded, container.launch.cwd)
        mounted = self._prepared.mounts
        backend = choose_backend(self._options.backend, True, tracer, container.launch)
        with contextlib.ExitStack() as stack:
            untraced = self._guard(stack, backend) if self._options.fast else None
            recorder.stdio.replay(
                container.launch.descriptors,
                self._reader,
                self._supervisor.kill if self._prepared.modification.alters else None,
            )
            outputs = self._prepared.reference.results.written
            recorder.writer.expect({e.digest: e.size for e in outputs if e.digest and e.stored})
            recorder.on_start = lambda *_: stack.enter_context(
                _in_the_background(partial(self._get_ready_to_conclude, untraced is None))
            )
            job = protocol.Job(
                container.launch,
                (),
                own_session=True,
                traced=untraced is None,
                sandbox=self._sandbox(backend),
            )
            ending = recorder.run(
                tracer,
                job,
                lambda path: not (excluded(path) or protocol.is_mounted(path, mounted)),
                self._options.attach,
                self,
            )
            recorder.report("comparing")
            if untraced:
                with recorder.writer.in_bulk():
                    written, removed = untraced.finish(recorder.writer, lambda p: not excluded(p))
            else:
                written, removed = recorder.assembly.written(), recorder.assembly.tables.removed
        recorder.discard(self._root)
        results = Results(
            _without_patches(container, written), removed, ending.stdout, ending.stderr
        )
        assembly = recorder.assembly
        container = mounts.with_what_was_found(
            self.container, self._hidden, mounted, assembly.found, assembly.tables.complete_folders
        )
        if borrowed := [
            path for path in self._borrower.borrowed if self._borrower.entries[path].digest
        ]:
            container = container._replace(survey=with_files(container.survey, borrowed))
        run = Recorded(container, assembly.trace(), results, ending.exit_code)
        lacked = untraced.lacking if untraced else recorder.lacking
        return self._conclude(run, ending, STDIN if recorder.stdio.overrun else lacked)

    def _get_ready_to_conclude(self, is_traced: bool) -> None:
        load_cutter()
        if is_traced:
            self._lineage.with_trace(self._prepared.reference)

    def _guard(self, stack: contextlib.ExitStack, backend: Backend) -> UntracedRun | None:
        if backend == "redirect" or self._prepared.mounts:
            why = "the redirect back end" if backend == "redirect" else "a mount"
            self._warnings.append(f"Traced after all: {why} needs the tracer.")
            return None
        try:
            untraced = UntracedRun(self._root, self._at_hand(), self._prepared.reference.results)
        except OSError as error:
            self._warnings.append(
                f"Traced after all: placeholders cannot be watched ({error.strerror})."
            )
            return None
        stack.callback(untraced.close)
        untraced.guard(self._supervisor.kill)
        return untraced

    def _sandbox(self, backend: Backend) -> protocol.Sandbox:
        container, options, alters = (
            self.container,
            self._options,
            self._prepared.modification.alters,
        )
        return protocol.Sandbox(
            self._root,
            options.network,
            mount_plan(container.entries),
            tuple(entry.path for entry in self._at_hand().entries if entry.is_placeholder),
            container.complete_folders,
            container.listings,
            # An unchanged run that misses a file shows it in its verdict. A changed one cannot.
            unseen=container.unseen if alters else (),
            borrow=self._may_borrow,
            reuse=options.reuse and (alters or options.is_part_of_a_change),
            mounted=self._prepared.mounts,
            backend=backend,
            short_folder=os.fsencode(
                short_folder(self._recorder.scratch) if backend == "redirect" else ""
            ),
        )

    def _conclude(self, run: Recorded, ending: Ending, lacked: bytes | None) -> int:
        name, head, reference = self._lineage.name, self._lineage.row.head, self._prepared.reference
        if run.trace.processes:
            reference = self._lineage.with_trace(reference)
        change = self._prepared.modification._replace(
            borrowed=tuple(self._borrower.borrowed),
            mounted_changes=mounts.changes_under(
                self._prepared.mounts, self._hidden, run.container, run.trace
            ),
        )
        missed = (
            [] if self._options.borrow else diagnostics.newly_missed(reference, run, change.removed)
        )
        missed = [path for path in missed if not protocol.is_mounted(path, self._prepared.mounts)]
        suspects = [
            f"A possible cause, noted on {name}: {w}"
            for w in head.warnings
            if head.kind in ("audit", "imported")
        ]

        def commit(ending: Ending, comparison: Comparison | None = None) -> int:
            modification = None if change == Modification() else change
            return self._recorder.commit(
                ending,
                *run[:3],
                comparison,
                (*self._prepared.warnings, *self._warnings),
                modification=modification,
            )

        if lacked := lacked or (
            self._here_but_not_held(run, missed) if self._prepared.modification.alters else None
        ):
            gap = diagnostics.gap(name, run.container, lacked, self._options.borrow)
            self._warnings = [f"{gap.problem} {gap.remedy}", *suspects]
            commit(ending._replace(interrupted=True))
            raise gap
        comparison = None
        if head.status == "interrupted":
            self._warnings.append(f"There is no verdict, because {name} was interrupted.")
        elif head.kind == "imported":
            self._warnings.append(
                f"There is no verdict, because {name} came without its outputs. Repeat this "
                "run to get one."
            )
            if run.exit_code != reference.exit_code:
                self._warnings += [
                    *diagnostics.explain_missed(name, run.container, missed, True),
                    *suspects,
                ]
        elif not ending.interrupted:
            globs = Globs(
                [*run.container.excluded, *self._options.ignore], run.container.launch.cwd
            )

            def set_aside(path: bytes) -> bool:
                return globs(path) or path in reference.container.withheld_files

            comparison = compare(
                reference, run, set_aside, self._recorder.writer.reader(), change.alters
            )
            failed = run.exit_code not in (0, reference.exit_code)
            if comparison.differences or change.alters:
                self._warnings += diagnostics.explain_missed(name, run.container, missed, failed)
            if comparison.differences and (failed or not change.alters):
                self._warnings += suspects
            if comparison.verdict is None:
                self._warnings.append(
                    "There is no verdict: the files and the status are the same, but in "
                    f"{name} other steps printed at the same time, so the output cannot be "
                    "compared."
                )
            asked = change._replace(given=tuple({*change.given} - {*self._prepared.upgrade.paths}))
            self._warnings += diagnostics.cautions(
                name, reference, run, asked, self._borrower.altered
            )
        return commit(ending, comparison)

    def _here_but_not_held(self, run: Recorded, missed: list[bytes]) -> bytes | None:
        """A file of the user's that is newer than the audit. A plain run would have found it."""
        roles = Roles(run.container)
        here = (path for path in missed if not roles.is_system(path) and os.path.lexists(path))
        return next((path for path in here if path not in self._lineage.changed), None)


@contextlib.contextmanager
def _in_the_background(warm_up: Callable[[], None]) -> Iterator[None]:
    def attempt() -> None:
        with contextlib.suppress(Exception):  # It comes again when the result is needed.
            warm_up()

    thread = threading.Thread(target=attempt)
    thread.start()
    try:
        yield
    finally:
        thread.join()


def _without_patches(container: Container, written: tuple[Entry, ...]) -> tuple[Entry, ...]:
    """Stored files that were put in place between the steps are no results of theirs."""
    patched = {
        (p.path, p.mode, p.mtime_ns) for start in container.launch.starts for p in start.patches
    }
    return tuple(e for e in written if not (e.is_file and (e.path, e.mode, e.mtime_ns) in patched))


def _build_tree(
    reader: Reader,
    container: Container,
    supplies: Mapping[str, Supply],
    recorder: Recorder,
    supervisor: Supervisor,
) -> bytes:
    builder = TreeBuilder(reader, os.fsencode(recorder.scratch), supplies)
    stored = [entry.size for entry in container.entries if entry.stored]

    def tick() -> None:
        if supervisor.control.stop_requested:
            raise StoppedError
        supervisor.report(
            Progress("preparing", None, 0, len(stored), builder.bytes_done, sum(stored))
        )

    tick()
    builder.build(container, tick)
    return builder.root
