"""Starts the command in exactly the recorded state."""

import errno
import fcntl
import os
import resource
import signal
from collections.abc import Callable
from typing import NoReturn, get_args

from scicase.record import Descriptor, Launch
from scicase.trace.events import Failed, Stage
from scicase.trace.executables import candidates
from scicase.trace.seccomp import install_filter

_STAGES: tuple[Stage, ...] = get_args(Stage)
_FLAGS_TO_REOPEN_WITH = os.O_ACCMODE | os.O_APPEND | os.O_PATH


class SetUpError(Exception):
    def __init__(self, stage: Stage, cause: OSError, detail: str = "") -> None:
        self.report = Failed(stage, cause.errno or 0, detail)


class Child:
    """The command's process. `seize` is called with its pid before it does anything."""

    def __init__(
        self, launch: Launch, sources: dict[int, int], seize: Callable[[int], None] | None
    ) -> None:
        self._failure: Failed | None = None
        self._report, report = os.pipe()
        wait, go = os.pipe()
        self.pid = os.fork()
        if self.pid == 0:
            os.close(go)
            _become(launch, sources, wait, report, traced=seize is not None)
        os.close(report)
        os.close(wait)
        try:
            if seize:
                seize(self.pid)
            os.write(go, b"!")
        except OSError as error:
            raise SetUpError("ptrace", error) from None
        finally:
            os.close(go)

    def failure(self) -> Failed | None:
        """Wait for the first exec, and say why it did not happen."""
        if report := os.read(self._report, 2):
            self._failure = Failed(_STAGES[report[0]], report[1], "")
        return self._failure


def _become(
    launch: Launch, sources: dict[int, int], wait: int, report: int, traced: bool
) -> NoReturn:
    stage: Stage = "folder"
    try:
        if os.read(wait, 1):
            floor = max([2, *(d.number for d in launch.descriptors)]) + 1
            report = fcntl.fcntl(report, fcntl.F_DUPFD_CLOEXEC, floor)
            os.chdir(launch.cwd)
            _place_descriptors(launch.descriptors, sources, floor)
            _restore_attributes(launch)
            stage = "seccomp"
            if traced:
                install_filter(launch.machine)
            stage = "exec"
            _execute(launch)
    except OSError as error:
        os.write(report, bytes([_STAGES.index(stage), error.errno or 0]))
    finally:
        os._exit(127)


def _place_descriptors(wanted: tuple[Descriptor, ...], sources: dict[int, int], floor: int) -> None:
    # Through high numbers, since a source may sit where another descriptor must go.
    moved = {
        d.number: fcntl.fcntl(
            sources[d.number] if d.number in sources else _reopen(d), fcntl.F_DUPFD_CLOEXEC, floor
        )
        for d in wanted
    }
    os.closerange(0, 3)
    for number, source in moved.items():
        os.dup2(source, number)


def _reopen(descriptor: Descriptor) -> int:
    flags = descriptor.flags & _FLAGS_TO_REOPEN_WITH
    if descriptor.kind != "file" and not os.path.exists(descriptor.path):
        return os.open(os.devnull, flags)
    opened = os.open(descriptor.path, flags)
    if descriptor.offset:
        os.lseek(opened, descriptor.offset, os.SEEK_SET)
    return opened


def _restore_attributes(launch: Launch) -> None:
    os.umask(launch.umask)
    for which, soft in launch.limits:
        hard = resource.getrlimit(which)[1]
        fits = hard == resource.RLIM_INFINITY or 0 <= soft <= hard
        resource.setrlimit(which, (soft if fits else hard, hard))
    for number in signal.valid_signals() - {signal.SIGKILL, signal.SIGSTOP}:
        signal.signal(
            number, signal.SIG_IGN if number in launch.ignored_signals else signal.SIG_DFL
        )
    signal.pthread_sigmask(signal.SIG_SETMASK, launch.blocked_signals)


def _execute(launch: Launch) -> NoReturn:
    environment = {
        name: value for name, _, value in (v.partition(b"=") for v in launch.environment)
    }
    failure = errno.ENOENT
    for path in candidates(launch):
        try:
            os.execve(path, launch.argv, environment)
        except OSError as error:
            if error.errno == errno.ENOEXEC and _is_text(path):
                os.execve(b"/bin/sh", (b"sh", path, *launch.argv[1:]), environment)
            if error.errno not in (errno.ENOENT, errno.ENOTDIR):
                failure = error.errno or failure
    raise OSError(failure, os.strerror(failure))


def _is_text(path: bytes) -> bool:
    """A shell runs a text file without a #! line as a script, and refuses a binary one."""
    with open(path, "rb") as file:
        return b"\0" not in file.read(80).partition(b"\n")[0]
