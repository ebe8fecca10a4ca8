"""The tracer's end of the SCICASE_DEBUG log.

The tracer's standard error is a private file, and in a namespace it cannot open the user's. So each
line goes to the caller as a message, in order with the events, and scicase.debug writes it.

Code that runs once for each process, or more rarely, calls `log` directly. Code that runs for each
call does not even test a flag: model/logged.py and stops/logged.py have subclasses that log, which
are chosen once, when the job asks for them.
"""

from collections.abc import Callable

from scicase.trace.protocol import DebugLine, Message

_send: Callable[[Message], None] | None = None


def start(send: Callable[[Message], None]) -> None:
    """Turn the log on, for this process and its one job."""
    global _send
    _send = send


def log(text: str, about: object = None) -> None:
    """Send a line if the log is on. `about` is the process that it concerns."""
    if _send:
        _send(DebugLine(text if about is None else f"{about}: {text}"))


def decoded(path: bytes) -> str:
    """Return a path as text without loss. The caller makes the whole line printable."""
    return path.decode("utf-8", "surrogateescape")
