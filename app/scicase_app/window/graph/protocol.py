"""What the window and its graph process say to each other. No Qt here."""

import pickle
import struct
from typing import Any, Literal, NamedTuple

from scicase.diagram.layout import Metrics, Placed, Route

Question = Literal["scene", "details", "facts", "search", "export", "save"]
LENGTH = struct.Struct("Q")


class Subject(NamedTuple):
    unit: str
    run: str  # Its UUID.
    status: str  # A run that was running is another subject once it has ended.
    view: str = "summary"
    hide: tuple[str, ...] = ()


class Request(NamedTuple):
    question: Question
    subject: Subject
    arguments: tuple[Any, ...]


class ScenePiece(NamedTuple):
    """A large scene comes in pieces, since unpacking it whole would freeze the window."""

    nodes: tuple[Placed, ...]
    routes: tuple[Route, ...]


class Reply(NamedTuple):
    value: Any
    failure: tuple[str, str] | None = None


def frame(message: Metrics | Request | ScenePiece | Reply) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(data)) + data
