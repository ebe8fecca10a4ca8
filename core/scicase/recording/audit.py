"""Runs a command on this machine and records it."""

import os
from collections.abc import Callable
from contextlib import closing
from functools import partial

from scicase.control import Supervisor
from scicase.errors import UsageError
from scicase.filestate import KERNEL_FOLDERS, is_within
from scicase.globs import Globs
from scicase.record import Container, Launch, Recorded, Trace
from scicase.recording import shell
from scicase.recording.failures import check_command
from scicase.recording.nothing_made import skipped_work
from scicase.recording.options import AuditOptions
from scicase.recording.previous_audit import last_audit, what_changed
from scicase.recording.recorder import Recorder
from scicase.recording.run_writer import Outcome, RunWriter, new_run
from scicase.recording.stdio.descriptors import Stdio
from scicase.software.survey import Surveyor
from scicase.store.stored_run import StoredRun
from scicase.store.stored_unit import StoredUnit
from scicase.store.writer import Writer
from scicase.text import printable
from scicase.trace.client import TracerClient
from scicase.trace.protocol import Job, RunWarning

_LONGEST_SUMMARY = 200


AddPackages = Callable[[Container, Trace, bytes, Writer], tuple[Container, list[str]]]
"""Adds to the container, and gives warnings. The bytes are the store's own folder."""


def audit(
    unit: StoredUnit,
    launch: Launch,
    options: AuditOptions,
    tracer: TracerClient,
    supervisor: Supervisor,
    add_packages: AddPackages | None = None,
    on_start: Callable[[RunWriter], None] | None = None,
) -> StoredRun:
    store_root = os.fsencode(unit.store.layout.root)
    _check_packable(launch.cwd, store_root, "Run the experiment in another folder.")
    include = tuple(_included(path, launch.cwd, store_root) for path in options.include)
    check_command(launch)
    excluded = Globs(options.exclude, launch.cwd)

    def is_stored(path: bytes) -> bool:
        return options.pack and not excluded(path)

    with (
        closing(Surveyor(launch.cwd, is_stored)) as surveyor,
        new_run(unit, "audit", None, launch, "shell" if options.ask else "") as run_writer,
        closing(Recorder(run_writer, run_writer.scratch, supervisor)) as recorder,
    ):
        earlier = None if options.ask else last_audit(unit, launch)
        if earlier:
            run_writer.head = run_writer.head._replace(parent=earlier.number)
        _connect(recorder.stdio, launch, options, supervisor, run_writer)
        job = Job(launch, (), own_session=not options.attach, store=store_root, include=include)
        recorder.on_original = surveyor.add
        recorder.on_start = partial(on_start, run_writer) if on_start else None
        ending = recorder.run(tracer, job, is_stored, echo=options.attach)
        surveyor.end()
        assembly = recorder.assembly
        container = assembly.container(ending.launch, tuple(options.exclude))
        trace = assembly.trace()
        if options.pack and options.exclude:
            run_writer.warnings += _read_but_excluded(trace, excluded)
        if options.attach:
            for path in _read_outputs(ending.launch, trace):
                # It was Scicase that wrote there meanwhile.
                others = [w for w in run_writer.warnings if w != RunWarning("outsider", path)]
                run_writer.warnings = [*others, RunWarning("own-output", path)]
        if earlier:
            run_writer.summarize(what_changed(earlier, container))
        results = ending.results(assembly.written(), assembly.tables.removed)
        survey, warnings = surveyor.result(), []
        if isinstance(survey, str):
            warnings.append(f"The packages of its software are unknown ({printable(survey)}).")
        else:
            container = container._replace(survey=survey)
        if add_packages and not ending.interrupted:
            container, more = add_packages(container, trace, store_root, recorder.writer)
            warnings += more
        run = Recorded(container, trace, results, ending.exit_code)
        if not ending.interrupted:
            warnings += skipped_work(run)
        outcome = Outcome(run, ending.interrupted, warnings=tuple(warnings))
        return run_writer.commit(outcome, options.pack)


def _read_but_excluded(trace: Trace, excluded: Globs) -> list[RunWarning]:
    read = {index for process in trace.processes for index in process.reads}
    return [
        RunWarning("excluded", version.path)
        for index, version in enumerate(trace.versions)
        if index in read and not version.writers and excluded(version.path)
    ]


def _read_outputs(launch: Launch, trace: Trace) -> set[bytes]:
    """The files to which our own output is redirected, and which the run has read."""
    redirected = (d.number for d in launch.descriptors if d.is_redirected)
    paths = {os.readlink(b"/proc/self/fd/%d" % number) for number in redirected}
    return {v.path for v in trace.versions if v.path in paths and not v.writers}


def _connect(
    stdio: Stdio,
    launch: Launch,
    options: AuditOptions,
    supervisor: Supervisor,
    run_writer: RunWriter,
) -> None:
    """Set up the command's descriptors, and for a shell the source of its commands."""
    if options.attach:
        stdio.attach(launch, options.input)
    elif options.terminal:
        stdio.offer_terminal(supervisor.typed)
    else:
        stdio.detach(options.input)
    ask = options.ask
    if ask is None:
        return
    commands: list[str] = []

    def next_command(folder: str) -> str | None:
        with supervisor.at_a_prompt(), stdio.reading_the_keyboard():
            command = ask(folder)
        if command and command.strip() not in ("", "exit"):
            commands.append(command)
        run_writer.summarize(printable(f"shell: {'; '.join(commands)}"[:_LONGEST_SUMMARY]))
        return command

    stdio.converse(shell.COMMANDS, shell.READY, lambda ready: shell.dialogue(ready, next_command))


def _check_packable(path: bytes, store_root: bytes, remedy: str) -> None:
    for folder in (*KERNEL_FOLDERS, store_root):
        if is_within(path, folder):
            problem = f"{printable(path)} is inside {printable(folder)}, which is never packed."
            raise UsageError(problem, remedy)


def _included(given: bytes, cwd: bytes, store_root: bytes) -> bytes:
    path = os.path.join(cwd, given)
    name = printable(given)
    if not os.path.exists(path):
        raise UsageError(
            f"Cannot include {name}: there is no such file or folder.", "Check the path."
        )
    if not os.access(path, os.R_OK):
        problem = f"Cannot include {name}: you have no permission to read it."
        raise UsageError(problem, f"Make it readable (chmod +r {name}), or leave it out.")
    _check_packable(os.path.realpath(path), store_root, "Copy it elsewhere and include the copy.")
    return path
