"""Captures the state that a command would inherit from this process."""

import os
import resource
import signal
from collections.abc import Mapping, Sequence

from scicase import debug
from scicase.errors import PlatformError, UsageError
from scicase.record import Launch
from scicase.text import printable
from scicase.trace.linux.syscalls import ABIS_BY_MACHINE

Text = str | bytes | os.PathLike[str]

_LIMITS = (resource.RLIMIT_STACK, resource.RLIMIT_NOFILE, resource.RLIMIT_CORE)
_IGNORED_BY_PYTHON = (signal.SIGPIPE, signal.SIGXFSZ)


def capture_launch(
    command: Sequence[Text], cwd: Text | None, env: Mapping[str, str] | None
) -> Launch:
    """Check a command, and return the state that it starts in. `Stdio` adds its descriptors."""
    if command and not isinstance(command, str | bytes) and not os.fspath(command[0]):
        raise UsageError("The command's first word is empty.", "Name a program, such as ./run.sh")
    if isinstance(command, str | bytes) or not command:
        raise UsageError(
            "The command must be a program and its arguments, each on its own.",
            'Write, for example, ["./run.sh", "data.csv"], or ["sh", "-c", "a | b"].',
        )
    argv = tuple(map(os.fsencode, command))
    variables = os.environ if env is None else env
    # Turning the debug log on must not change what is recorded, nor any step's cache key.
    environment = tuple(
        os.fsencode(f"{name}={value}")
        for name, value in variables.items()
        if name and name != debug.VARIABLE
    )
    if any(b"\0" in word for word in (*argv, *environment)):
        raise UsageError("An argument or a variable holds a null byte.", "Remove it.")
    system = os.uname()
    if system.machine not in ABIS_BY_MACHINE:
        raise PlatformError(
            f"Scicase cannot trace programs on {system.machine}.",
            "Use an x86-64 or aarch64 machine.",
        )
    with open("/proc/self/status", "rb") as file:
        lines = [line.partition(b":") for line in file]
    status = {name: value for name, _, value in lines}
    ignored = int(status[b"SigIgn"], 16)
    return Launch(
        argv=argv,
        cwd=_folder(cwd),
        environment=environment,
        descriptors=(),
        umask=int(status[b"Umask"], 8),
        ignored_signals=tuple(
            n for n in range(1, signal.NSIG) if ignored >> n - 1 & 1 and n not in _IGNORED_BY_PYTHON
        ),
        blocked_signals=tuple(sorted(map(int, signal.pthread_sigmask(signal.SIG_BLOCK, ())))),
        limits=tuple((which, resource.getrlimit(which)[0]) for which in _LIMITS),
        uid=os.geteuid(),
        gid=os.getegid(),
        hostname=os.fsencode(system.nodename),
        machine=system.machine,
    )


def _folder(cwd: Text | None) -> bytes:
    given = b"." if cwd is None else os.fsencode(cwd)
    try:
        folder = os.path.realpath(given, strict=True)
        os.stat(folder + b"/.")
    except OSError as error:
        name = "the current folder" if cwd is None else printable(given)
        problem = f"Cannot run in {name}: {error.strerror}."
        raise UsageError(problem, "Choose a folder that exists and that you may enter.") from None
    return folder
