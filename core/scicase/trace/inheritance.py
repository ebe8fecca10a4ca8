"""Puts a forked process into the state that a program is to inherit."""

import fcntl
import os
import resource
import signal
from collections.abc import Iterable, Mapping

from scicase.record import Descriptor, Settings

_FLAGS_TO_REOPEN_WITH = os.O_ACCMODE | os.O_APPEND | os.O_PATH


def place_descriptors(sources: Mapping[int, int]) -> None:
    """Give each source the number that it is listed under."""
    floor = max([2, *sources]) + 1
    # Through high numbers, since a source may sit where another descriptor must go.
    moved = {n: fcntl.fcntl(source, fcntl.F_DUPFD_CLOEXEC, floor) for n, source in sources.items()}
    os.closerange(0, 3)
    for number, source in moved.items():
        os.dup2(source, number)


def reopen(descriptor: Descriptor, more_flags: int = 0) -> int:
    flags = descriptor.flags & _FLAGS_TO_REOPEN_WITH
    if descriptor.kind != "file" and not os.path.exists(descriptor.path):
        return os.open(os.devnull, flags)
    opened = os.open(descriptor.path, flags | more_flags, 0o666)
    if descriptor.offset:
        os.lseek(opened, descriptor.offset, os.SEEK_SET)
    return opened


def restore_settings(settings: Settings) -> None:
    os.umask(settings.umask)
    for which, soft in settings.limits:
        hard = resource.getrlimit(which)[1]
        fits = hard == resource.RLIM_INFINITY or 0 <= soft <= hard
        resource.setrlimit(which, (soft if fits else hard, hard))
    for number in signal.valid_signals() - {signal.SIGKILL, signal.SIGSTOP}:
        ignored = number in settings.ignored_signals
        signal.signal(number, signal.SIG_IGN if ignored else signal.SIG_DFL)


def as_mapping(environment: Iterable[bytes]) -> dict[bytes, bytes]:
    return {name: value for name, _, value in (v.partition(b"=") for v in environment) if name}


def exit_code(status: int) -> int:
    """A wait status as a shell reports it."""
    return 128 + os.WTERMSIG(status) if os.WIFSIGNALED(status) else os.WEXITSTATUS(status)
