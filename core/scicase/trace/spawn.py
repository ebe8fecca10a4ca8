"""Starts the command in exactly the recorded state."""

import errno
import fcntl
import os
import signal
import socket
from typing import NamedTuple, NoReturn, get_args

from scicase import libc
from scicase.record import Descriptor, Launch, Settings
from scicase.trace.linux import disk, ptrace
from scicase.trace.linux.executables import candidates
from scicase.trace.linux.inheritance import as_mapping, place_descriptors, reopen, restore_settings
from scicase.trace.linux.seccomp import install_filter
from scicase.trace.linux.syscalls import Effect
from scicase.trace.linux.unotify import Unotify
from scicase.trace.protocol import Failed, SetupPhase
from scicase.trace.step_runner import run_steps

_PHASES: tuple[SetupPhase, ...] = get_args(SetupPhase)


class SetUpError(Exception):
    """A step before the command's start has failed. `report` is the message for the caller."""

    def __init__(self, phase: SetupPhase, cause: OSError, detail: str = "") -> None:
        self.report = Failed(phase, cause.errno or 0, detail)


class Tracing(NamedTuple):
    """Which calls stop, and how."""

    extra_effects: frozenset[Effect]  # Besides those that are recorded.
    has_filter: bool
    unotify: Unotify | None


class Child:
    """Forks the command's process. With `tracing`, it is seized before it does anything."""

    def __init__(self, launch: Launch, sources: dict[int, int], tracing: Tracing | None) -> None:
        handover = tracing.unotify.handover if tracing and tracing.unotify else None
        self._failure: Failed | None = None
        self._report, report = os.pipe()
        wait, go = os.pipe()
        self.pid = os.fork()
        if self.pid == 0:
            os.close(go)
            _become(launch, sources, wait, report, tracing, handover)
        if handover:
            handover.close()
        os.close(report)
        os.close(wait)
        try:
            if tracing:
                ptrace.seize(self.pid)
            os.write(go, b"!")
        except OSError as error:
            raise SetUpError("ptrace", error) from None
        finally:
            os.close(go)

    def failure(self) -> Failed | None:
        """Wait for the first exec, and return why it failed, or None if it succeeded."""
        if report := os.read(self._report, 2):
            phase, code = report
            self._failure = Failed(_PHASES[phase], code, "")
        return self._failure


def _become(
    launch: Launch,
    sources: dict[int, int],
    wait: int,
    report: int,
    tracing: Tracing | None,
    handover: socket.socket | None,
) -> NoReturn:
    """In the child: wait to be seized, take on the launch's state, and exec.

    On failure, the phase and the error number go to `report`.
    """
    phase: SetupPhase = "folder"
    try:
        if os.read(wait, 1):
            floor = max([2, *(d.number for d in launch.descriptors)]) + 1
            report = fcntl.fcntl(report, fcntl.F_DUPFD_CLOEXEC, floor)
            if handover:
                moved = fcntl.fcntl(handover, fcntl.F_DUPFD_CLOEXEC, floor)
                handover = socket.socket(fileno=moved)
            os.chdir(disk.real(launch.cwd))
            place_descriptors({d.number: _source(d, sources) for d in launch.descriptors})
            restore_settings(Settings(launch.umask, launch.ignored_signals, launch.limits))
            signal.pthread_sigmask(signal.SIG_SETMASK, launch.blocked_signals)
            if launch.starts:
                kept = {report, *(d.number for d in launch.descriptors)}
                if handover:
                    kept.add(handover.fileno())
                _close_others(kept)
            phase = "seccomp"
            if tracing:
                _start_stopping(launch.machine, tracing, handover)
            phase = "exec"
            if launch.starts:
                os.close(report)
                os._exit(run_steps(launch))
            _execute(launch)
    except OSError as error:
        os.write(report, bytes([_PHASES.index(phase), error.errno or 0]))
    finally:
        os._exit(127)


def _source(descriptor: Descriptor, sources: dict[int, int]) -> int:
    """Return what the caller passed for a descriptor, or else open its file again."""
    if descriptor.number in sources:
        return sources[descriptor.number]
    return reopen(descriptor._replace(path=descriptor.path and disk.real(descriptor.path)))


def _start_stopping(machine: str, tracing: Tracing, handover: socket.socket | None) -> None:
    libc.prctl(libc.PR_SET_NO_NEW_PRIVS, 1)
    if tracing.has_filter:
        install_filter(machine, tracing.extra_effects, handover)
    else:
        os.kill(os.getpid(), signal.SIGSTOP)  # From here, the tracer steps through every call.


def _close_others(kept: set[int]) -> None:
    """Close the tracer's own descriptors, since no exec follows that would do so."""
    for number in set(map(int, os.listdir("/proc/self/fd"))) - kept:
        os.closerange(number, number + 1)


def _execute(launch: Launch) -> NoReturn:
    """Search for the program and exec it, as a shell would."""
    environment = as_mapping(launch.environment)
    failure = errno.ENOENT
    for path in candidates(launch):
        try:
            os.execve(path, launch.argv, environment)
        except OSError as error:
            if error.errno == errno.ENOEXEC and _is_text(path):
                shell = environment.get(b"SHELL", b"")  # bash runs it itself, and others use sh.
                shell = shell if shell.endswith(b"/bash") and os.path.exists(shell) else b"/bin/sh"
                os.execve(shell, (os.path.basename(shell), path, *launch.argv[1:]), environment)
            if error.errno not in (errno.ENOENT, errno.ENOTDIR):
                failure = error.errno or failure
    raise OSError(failure, os.strerror(failure))


def _is_text(path: bytes) -> bool:
    """A shell runs a text file without a #! line as a script, and refuses a binary one."""
    with open(path, "rb") as file:
        line = file.read(80).partition(b"\n")[0]
    return b"\0" not in line and not line.startswith(b"\x7fELF")
