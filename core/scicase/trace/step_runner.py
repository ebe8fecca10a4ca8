"""Starts a sub-container's steps, as the script that once drove them did.

It runs in the command's own process, inside the container and traced like any shell.
"""

import os
import stat
from typing import NoReturn

from scicase.filestate import lstat_or_none, make_special
from scicase.record import Descriptor, Launch, Patch, Start, status_of_steps
from scicase.trace.linux.inheritance import (
    as_mapping,
    exit_code,
    place_descriptors,
    reopen,
    restore_settings,
)

STEP_RUNNER = (b"scicase",)
"""What the record calls this process."""
_CANNOT_RUN = 127


def run_steps(launch: Launch) -> int:
    """Run the launch's steps in order, with their pipes and patches, and return the status."""
    for descriptor in launch.descriptors:
        os.set_inheritable(descriptor.number, False)
    starts = launch.starts
    if len(starts) == 1 and not starts[0].patches:
        _become(starts[0], {})
    last_use = {d.pipe: n for n, start in enumerate(starts) for d in start.descriptors}
    pipes: dict[int, tuple[int, int]] = {}
    running: dict[int, int] = {}
    codes: dict[int, int] = {}

    def wait(beside: tuple[int, ...]) -> bool:
        """Wait for all but those `beside`. False if one failed that did not when recorded."""
        ended = [number for number in running if number not in beside]
        codes.update((n, exit_code(os.waitpid(running.pop(n), 0)[1])) for n in ended)
        return not status_of_steps(codes[n] for n in ended if codes[n] != starts[n].exit_code)

    for number, start in enumerate(starts):
        if not wait(start.beside):
            break  # The steps after it would work on stale files.
        try:
            for patch in start.patches:
                _apply(patch)
        except OSError as error:
            _fail(patch.path, error)
        for descriptor in start.descriptors:
            if descriptor.pipe is not None and descriptor.pipe not in pipes:
                pipes[descriptor.pipe] = os.pipe()
        running[number] = os.fork()
        if running[number] == 0:
            _become(start, pipes)
        for pipe in [pipe for pipe in pipes if last_use[pipe] == number]:
            _close(pipes.pop(pipe))
    for ends in pipes.values():
        _close(ends)
    wait(())
    return status_of_steps(codes[number] for number in sorted(codes))


def _close(ends: tuple[int, int]) -> None:
    os.close(ends[0])
    os.close(ends[1])


def _become(start: Start, pipes: dict[int, tuple[int, int]]) -> NoReturn:
    try:
        os.chdir(start.cwd)
        restore_settings(start.settings)
        opened: dict[Descriptor, int] = {}  # `> log 2>&1` opens the file once.
        sources = {}
        for descriptor in start.descriptors:
            alike = descriptor._replace(number=0 if descriptor.writes_file else descriptor.number)
            if alike not in opened:
                opened[alike] = _source(descriptor, pipes)
            sources[descriptor.number] = opened[alike]
        place_descriptors(sources)
        os.execve(start.program, start.argv, as_mapping(start.environment))
    except OSError as error:
        _fail(os.fsencode(error.filename or start.program), error)


def _source(descriptor: Descriptor, pipes: dict[int, tuple[int, int]]) -> int:
    """Open what a step's descriptor led to when it was recorded."""
    if (inherited := descriptor.inherited_from) is not None:
        return inherited
    if descriptor.pipe in pipes:
        read_end, write_end = pipes[descriptor.pipe]
        return read_end if descriptor.flags & os.O_ACCMODE == os.O_RDONLY else write_end
    if not descriptor.writes_file:
        return reopen(descriptor)
    keeps = descriptor.size or descriptor.flags & os.O_APPEND
    opened = reopen(descriptor, os.O_CREAT | (0 if keeps else os.O_TRUNC))
    if descriptor.offset == descriptor.size:
        os.lseek(opened, 0, os.SEEK_END)  # The steps before it may have written more this time.
    return opened


def _apply(patch: Patch) -> None:
    """Do to one path what a step that was left out did to it."""
    present = lstat_or_none(patch.path)
    if present and stat.S_ISDIR(present.st_mode) and stat.S_ISDIR(patch.mode):
        os.chmod(patch.path, stat.S_IMODE(patch.mode))
        return
    if present:
        _remove(patch.path)
    if stat.S_ISREG(patch.mode):
        with open(patch.source, "rb") as source, open(patch.path, "wb") as target:
            while block := source.read(1 << 20):
                target.write(block)
        os.chmod(patch.path, stat.S_IMODE(patch.mode))
        os.utime(patch.path, ns=(patch.mtime_ns, patch.mtime_ns))
    elif patch.mode:
        make_special(patch.path, patch.mode, patch.source)


def _remove(path: bytes) -> None:
    if stat.S_ISDIR(os.lstat(path).st_mode):
        for name in os.listdir(path):
            _remove(path + b"/" + name)
        os.rmdir(path)
    else:
        os.unlink(path)


def _fail(path: bytes, error: OSError) -> NoReturn:
    os.write(2, b"scicase: %s: %s\n" % (path, os.strerror(error.errno or 0).encode()))
    os._exit(_CANNOT_RUN)
