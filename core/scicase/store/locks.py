"""Locks on files. The kernel frees them when a process dies, so none is ever stale."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from typing import BinaryIO

IN_USE = "in-use.lock"
"""Shared by all that write. A repair or a migration has it alone."""
FORMAT_CHANGE = "format.lock"
"""Held while the store's format number is raised."""
MAINTENANCE = "maintenance.lock"
"""Shared by checks. A gc or a repair has it alone."""


@contextlib.contextmanager
def held(path: str, alone: bool, wait: bool = True) -> Iterator[None]:
    """Raises BlockingIOError if it would have to wait and may not."""
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
    try:
        fcntl.flock(
            descriptor, (fcntl.LOCK_EX if alone else fcntl.LOCK_SH) | (0 if wait else fcntl.LOCK_NB)
        )
        yield
    finally:
        os.close(descriptor)


def claim(path: str) -> BinaryIO:
    """Make a file that shows, for as long as it is open, that its maker is alive."""
    os.makedirs(os.path.dirname(path), 0o700, exist_ok=True)
    while True:
        file = open(path, "ab", buffering=0)  # noqa: SIM115
        fcntl.flock(file, fcntl.LOCK_EX)
        if os.path.exists(path):
            return file
        file.close()  # It was taken for abandoned in the instant before it was locked.


def is_claimed(path: str) -> bool:
    try:
        with open(path, "rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def abandoned(folder: str, ending: str) -> Iterator[str]:
    """Each claim there whose maker is dead. It is ours until the next is asked for."""
    for name in os.listdir(folder) if os.path.isdir(folder) else ():
        try:
            file = open(os.path.join(folder, name), "r+b") if name.endswith(ending) else None  # noqa: SIM115
        except FileNotFoundError:
            continue
        with file or contextlib.nullcontext(), contextlib.suppress(BlockingIOError):
            if file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                yield file.name
