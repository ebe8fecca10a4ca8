"""Runs a prepared repeat: makes its container, builds its tree, and has the tracer run in it."""

import contextlib
import os
import threading
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from functools import partial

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
    Container,
    Entry,
    Recorded,
    Results,
)
from scicase.recording.recorder import Ending, Recorder
from scicase.recording.run_writer import Outcome
from scicase.repeat import diagnostics, mounts
from scicase.repeat.backends import choose_backend
from scicase.repeat.conclusion import Concluded, Conclusion
from scicase.repeat.git_status import refresh_git_indexes
from scicase.repeat.lineage import Ancestry
from scicase.repeat.request import Prepared
from scicase.repeat.rootfs import TreeBuilder, mount_plan
from scicase.repeat.untraced import UntracedRun
from scicase.reuse.cache import StepCache
from scicase.software.survey import with_files
from scicase.store.chunking import load_cutter
from scicase.store.reader import Reader
from scicase.store.scratch import short_folder
from scicase.text import short_path, some
from scicase.trace import protocol
from scicase.trace.client import TracerClient


def run_prepared(
    ancestry: Ancestry,
    prepared: Prepared,
    recorder: Recorder,
    supervisor: Supervisor,
    tracer: TracerClient,
) -> Concluded:
    """Run the repeat to its end. The caller commits it."""
    container = prepared.request.upgrade.applied_to(prepared.reference.container)
    container = diagnostics.still_withheld(
        container._replace(launch=prepared.launch), prepared.modification
    )
    if prepared.edits:
        container = apply_edits(container, prepared.edits, recorder.writer)
    try:
        return _Repeat(ancestry, prepared, recorder, container, supervisor).run(tracer)
    except StoppedError:
        if recorder.lacking is None:
            raise
        # The command could not even start without that file, as without its interpreter.
        raise diagnostics.lacking_file(
            ancestry.name, container, recorder.lacking, prepared.options.borrow, prepared.stage
        ) from None


class _Repeat:
    """It is also what the tracer turns to, for files to borrow and for steps to reuse."""

    def __init__(
        self,
        ancestry: Ancestry,
        prepared: Prepared,
        recorder: Recorder,
        container: Container,
        supervisor: Supervisor,
    ) -> None:
        self._ancestry = ancestry
        self._prepared = prepared
        self._options = options = prepared.options
        self._recorder = recorder
        self._supervisor = supervisor
        self._reader = reader = recorder.writer.reader()
        self._unmounted = container
        container = mounts.with_mount_points(container, prepared.mounts)
        self._root = _build_tree(reader, container, prepared.supplies, recorder, supervisor)
        refresh_git_indexes(
            self._root, container, lambda: ancestry.with_trace(prepared.reference).trace
        )
        self._warnings = list(diagnostics.explain_withheld(ancestry.name, container))
        self._may_borrow = options.borrow or prepared.request.borrows_software
        absent = {*ancestry.changed, *prepared.modification.removed} if self._may_borrow else set()
        self._borrower = Borrower(
            container,
            self._root,
            absent,
            recorder.store_root,
            recorder.writer,
            not options.borrow,
            prepared.modification.given,
        )
        supplied = {e.path: e for e in self._at_hand().entries if e.digest in prepared.supplies}
        self._step_cache = StepCache(
            ancestry.reusable_runs(recorder.writer),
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
            # The tracer shares the sandbox with the experiment, so its asking proves nothing.
            if not self._may_borrow:
                return protocol.BorrowReply(done=False)
            return self._borrower.lend(question)
        if isinstance(question, protocol.CacheLookup):
            return self._step_cache.consult(question)
        return self._step_cache.more()

    def run(self, tracer: TracerClient) -> Concluded:
        recorder, container, prepared = self._recorder, self.container, self._prepared
        excluded = Globs(container.excluded, container.launch.cwd)
        backend = choose_backend(
            self._options.backend, prepared.is_trusted, tracer, container.launch
        )
        with contextlib.ExitStack() as stack:
            untraced = self._guard(stack, backend) if self._options.fast else None
            on_overrun = self._supervisor.kill if prepared.modification.alters else None
            recorder.stdio.replay(container.launch.descriptors, self._reader, on_overrun)
            outputs = prepared.reference.results.written
            recorder.writer.expect({e.digest: e.size for e in outputs if e.digest and e.stored})
            recorder.on_start = lambda: stack.enter_context(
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
                lambda path: not (excluded(path) or protocol.is_mounted(path, prepared.mounts)),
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
        results = ending.results(_without_patches(container, prepared.reference, written), removed)
        lacked = untraced.lacking if untraced else recorder.lacking
        if recorder.stdio.overrun:
            lacked = STDIN
        conclusion = Conclusion(self._ancestry, prepared, self._outcome(results, ending))
        if lacked and self._may_borrow and (clash := self._borrower.mixing.clash(lacked)):
            return conclusion.refuse_loan(lacked, clash)
        return conclusion.reach(lacked, self._borrower.altered, recorder.writer.reader())

    def _outcome(self, results: Results, ending: Ending) -> Outcome:
        """The new run, whose container also has what was borrowed or found under a mount."""
        assembly, mounted = self._recorder.assembly, self._prepared.mounts
        container = mounts.with_what_was_found(
            self.container,
            self._unmounted,
            mounted,
            assembly.found,
            assembly.tables.complete_folders,
        )
        borrowed = tuple(self._borrower.borrowed)
        if files := [path for path in borrowed if self._borrower.entries[path].digest]:
            container = container._replace(survey=with_files(container.survey, files))
        if changed := self._borrower.changed_neighbours:
            names = some([short_path(path, container.launch.cwd) for path in changed])
            self._warnings.append(
                f"Modules were borrowed from beside {names}, which this machine has otherwise "
                f"than {self._ancestry.name}. The run may mix two versions of that code: give "
                "those files too, or audit again."
            )
        run = Recorded(container, assembly.trace(), results, ending.exit_code)
        change = self._prepared.modification._replace(
            borrowed=borrowed,
            mounted_changes=mounts.changes_under(mounted, self._unmounted, container, run.trace),
        )
        return Outcome(run, ending.interrupted, modification=change, warnings=tuple(self._warnings))

    def _get_ready_to_conclude(self, is_traced: bool) -> None:
        load_cutter()
        if is_traced:
            self._ancestry.with_trace(self._prepared.reference)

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
        container, alters = self.container, self._prepared.modification.alters
        is_redirect = backend == "redirect"
        return protocol.Sandbox(
            self._root,
            self._options.network,
            mount_plan(container.entries),
            tuple(entry.path for entry in self._at_hand().entries if entry.is_placeholder),
            container.complete_folders,
            container.listings,
            # An unchanged run that misses a file shows it in its verdict. A changed one cannot.
            unseen=container.unseen if alters else (),
            dispensable=Roles(container).dispensable() if alters else b"",
            borrow=self._may_borrow,
            reuse=self._prepared.may_reuse,
            mounted=self._prepared.mounts,
            backend=backend,
            short_folder=os.fsencode(short_folder(self._recorder.scratch)) if is_redirect else b"",
        )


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


def _without_patches(
    container: Container, reference: Recorded, written: tuple[Entry, ...]
) -> tuple[Entry, ...]:
    """Stored files that were put in place between the steps are no results of theirs.

    One that a step opens to append to is a result, even if nothing is added.
    """
    patches = (patch for start in container.launch.starts for patch in start.patches)
    expected = {entry.path for entry in reference.results.written}
    patched = {(p.path, p.mode, p.mtime_ns) for p in patches if p.path not in expected}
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
