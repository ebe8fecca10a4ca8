"""Messages between the window and its helper processes. No Qt here."""

import os
import pickle
import struct
import sys
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

from scicase import IncompleteContainerError, ScicaseError, UntrustedError
from scicase_app.desktop.crash_log import log_fault

_LENGTH = struct.Struct("Q")


class Failure(NamedTuple):
    problem: str
    remedy: str
    lacking: tuple[str, ...] = ()  # Files that the user could supply.
    is_checked: bool = False  # Against their digests.
    is_fault: bool = False  # Ours, and not the user's.
    kind: type[Exception] = Exception

    @property
    def needs_trust(self) -> bool:
        return self.kind is UntrustedError


def failure_of(error: Exception) -> Failure:
    if not isinstance(error, ScicaseError):
        return Failure(*log_fault(error), is_fault=True)
    if isinstance(error, IncompleteContainerError):
        return Failure(error.problem, error.remedy, error.paths, error.has_digests)
    return Failure(error.problem, error.remedy, kind=type(error))


def frame(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return _LENGTH.pack(len(data)) + data


def take_message(received: bytearray) -> Any:
    """Take the first message out of the buffer. None if it has not all arrived."""
    if len(received) < _LENGTH.size:
        return None
    end = _LENGTH.size + _LENGTH.unpack_from(received)[0]
    if len(received) < end:
        return None
    message = pickle.loads(received[_LENGTH.size : end])
    del received[:end]
    return message


def from_the_window() -> Iterator[Any]:
    received = bytearray()
    while data := os.read(sys.stdin.fileno(), 1 << 20):
        received += data
        while (message := take_message(received)) is not None:
            yield message


def to_the_window() -> BinaryIO:
    """The stream for a helper's messages. What a library prints goes to standard error instead."""
    os.setsid()  # Ctrl-C in the terminal is for the window alone.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return answers
