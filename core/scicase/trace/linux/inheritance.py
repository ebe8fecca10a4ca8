"""The state that a program inherits: reading it, and putting a forked process into it."""

import contextlib
import fcntl
import os
import resource
import signal
from collections.abc import Iterable, Mapping
from functools import cache

from scicase.record import Descriptor, Launch, Settings
from scicase.trace.linux.tasks import proc_file

_FLAGS_TO_REOPEN_WITH = os.O_ACCMODE | os.O_APPEND | os.O_PATH
_KINDS_OF_LIMIT = 10  # The later ones are for real-time work and message queues.
_STATUS_FIELDS = b"\nUmask:", b"\nSigIgn:"


def place_descriptors(sources: Mapping[int, int]) -> None:
    """Duplicate each source onto the number that it is listed under."""
    floor = max([2, *sources]) + 1
    # Through high numbers, since a source may sit where another descriptor must go.
    moved = {n: fcntl.fcntl(source, fcntl.F_DUPFD_CLOEXEC, floor) for n, source in sources.items()}
    os.closerange(0, 3)
    for number, source in moved.items():
        os.dup2(source, number)


def reopen(descriptor: Descriptor, more_flags: int = 0) -> int:
    """Open a recorded descriptor's file at its offset. A device that is gone becomes /dev/null."""
    flags = descriptor.flags & _FLAGS_TO_REOPEN_WITH
    if descriptor.kind != "file" and not os.path.exists(descriptor.path):
        return os.open(os.devnull, flags)
    opened = os.open(descriptor.path, flags | more_flags, 0o666)
    if descriptor.offset:
        os.lseek(opened, descriptor.offset, os.SEEK_SET)
    return opened


def restore_settings(settings: Settings) -> None:
    """Give this process the recorded umask, limits, processors, niceness and ignored signals."""
    os.umask(settings.umask)
    for which, soft in settings.limits:
        resource.setrlimit(which, (_allowed(which, soft), resource.getrlimit(which)[1]))
    # This machine may have fewer processors, or its user fewer rights.
    with contextlib.suppress(OSError):
        os.sched_setaffinity(0, settings.processors or os.sched_getaffinity(0))
        os.nice(settings.niceness)
    for number in signal.valid_signals() - {signal.SIGKILL, signal.SIGSTOP}:
        ignored = number in settings.ignored_signals
        signal.signal(number, signal.SIG_IGN if ignored else signal.SIG_DFL)


def _allowed(which: int, soft: int) -> int:
    """Return a soft limit, lowered to this machine's hard limit if need be."""
    hard = resource.getrlimit(which)[1]
    return soft if hard == resource.RLIM_INFINITY or 0 <= soft <= hard else hard


class Baseline:
    """The settings that the command starts with, on this machine."""

    def __init__(self, launch: Launch) -> None:
        self._limits = {which: resource.getrlimit(which)[0] for which in range(_KINDS_OF_LIMIT)}
        self._limits.update((which, _allowed(which, soft)) for which, soft in launch.limits)
        self._niceness = os.getpriority(os.PRIO_PROCESS, 0)
        self._processors = os.sched_getaffinity(0)

    def settings_of(self, tid: int) -> Settings:
        """Read a task's settings. Limits, niceness and processors are relative to the baseline."""
        status = proc_file(tid, "status")
        umask, ignored = (status.partition(name)[2][:20].split()[0] for name in _STATUS_FIELDS)
        limits = [(which, resource.prlimit(tid, which)[0]) for which in self._limits]
        processors = os.sched_getaffinity(tid)
        return Settings(
            umask=int(umask, 8),
            ignored_signals=_signals_in(ignored),
            limits=tuple([(which, soft) for which, soft in limits if soft != self._limits[which]]),
            niceness=os.getpriority(os.PRIO_PROCESS, tid) - self._niceness,
            processors=() if processors == self._processors else tuple(sorted(processors)),
        )


@cache
def _signals_in(mask: bytes) -> tuple[int, ...]:
    return tuple(number for number in range(1, 32) if int(mask, 16) >> number - 1 & 1)


def as_mapping(environment: Iterable[bytes]) -> dict[bytes, bytes]:
    """Turn NAME=VALUE strings into the mapping that `os.execve` takes."""
    return {name: value for name, _, value in (v.partition(b"=") for v in environment) if name}


def exit_code(status: int) -> int:
    """A wait status as a shell reports it."""
    return 128 + os.WTERMSIG(status) if os.WIFSIGNALED(status) else os.WEXITSTATUS(status)
