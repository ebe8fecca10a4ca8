"""Runs a command on this machine and records it."""

import os
from contextlib import closing

from scicase.control import Supervisor
from scicase.errors import UsageError
from scicase.filestate import KERNEL_FOLDERS, is_within
from scicase.globs import Globs
from scicase.record import Launch, Results
from scicase.recording import shell
from scicase.recording.failures import check_command
from scicase.recording.options import AuditOptions
from scicase.recording.previous_audit import last_audit, what_changed
from scicase.recording.recorder import Recorder, recording
from scicase.software.survey import Surveyor
from scicase.store.store import Store
from scicase.text import printable
from scicase.trace.client import TracerClient
from scicase.trace.protocol import Job, RunWarning

_LONGEST_SUMMARY = 200


def audit(
    store: Store,
    unit: str,
    launch: Launch,
    options: AuditOptions,
    supervisor: Supervisor,
    tracer: TracerClient,
) -> int:
    """Return the new run's number."""
    store_root = os.fsencode(store.layout.root)
    _check_packable(launch.cwd, store_root, "Run the experiment in another folder.")
    include = tuple(_included(path, launch.cwd, store_root) for path in options.include)
    check_command(launch)
    excluded = Globs(options.exclude, launch.cwd)

    def is_stored(path: bytes) -> bool:
        return options.pack and not excluded(path)

    surveyor = Surveyor(launch.cwd, is_stored)
    with (
        closing(surveyor),
        recording(
            store, unit, "audit", None, launch, supervisor, "shell" if options.ask else ""
        ) as recorder,
    ):
        if earlier := None if options.ask else last_audit(store, unit, launch):
            recorder.follow(earlier.number)
        _connect(recorder, launch, options, supervisor)
        job = Job(launch, (), own_session=not options.attach, store=store_root, include=include)
        recorder.on_original, recorder.on_start = surveyor.add, options.on_start
        ending = recorder.run(tracer, job, is_stored, echo=options.attach)
        surveyor.end()
        assembly = recorder.assembly
        container, trace = (
            assembly.container(ending.launch, tuple(options.exclude)),
            assembly.trace(),
        )
        read = {index for process in trace.processes for index in process.reads}
        recorder.concerns += [
            RunWarning("excluded", version.path)
            for index, version in enumerate(trace.versions)
            if options.pack and index in read and not version.writers and excluded(version.path)
        ]
        if earlier:
            recorder.summarize(what_changed(store, earlier, container))
        results = Results(assembly.written(), assembly.tables.removed, ending.stdout, ending.stderr)
        survey, warnings = surveyor.result(), []
        if isinstance(survey, str):
            warnings.append(f"The packages of its software are unknown ({printable(survey)}).")
        else:
            container = container._replace(survey=survey)
        if options.widen and not ending.interrupted:
            container, more = options.widen(container, trace, store_root, recorder.writer)
            warnings += more
        return recorder.commit(
            ending, container, trace, results, None, tuple(warnings), options.pack
        )


def _connect(
    recorder: Recorder, launch: Launch, options: AuditOptions, supervisor: Supervisor
) -> None:
    stdio, ask = recorder.stdio, options.ask
    if options.attach:
        stdio.attach(launch.argv, options.input)
    elif options.terminal:
        stdio.offer_terminal(supervisor.typed)
    else:
        stdio.detach(options.input)
    if ask is None:
        return
    commands: list[str] = []

    def next_command(folder: str) -> str | None:
        with supervisor.at_a_prompt(), stdio.reading_the_keyboard():
            command = ask(folder)
        commands.extend([command] if command and command.strip() not in ("", "exit") else ())
        recorder.summarize(printable(f"shell: {'; '.join(commands)}"[:_LONGEST_SUMMARY]))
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
