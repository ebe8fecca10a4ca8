"""What the window and its graph process say to each other. No Qt here."""

from typing import Any, Literal, NamedTuple

from scicase.frontend.diagrams import Placed, Route
from scicase_app.window.backend.messages import Failure

OfTheGraph = Literal[
    "scene", "facts", "search", "export", "save", "inputs_for", "names_for", "always_run"
]
OfTheRun = Literal[
    "results",
    "contents",
    "processes",
    "output",
    "command",
    "preview",
    "original",
    "save_output",
    "annotate",
    "software",
    "save_software",
    "credits",
]
OfTheUnit = Literal[
    "find",
    "compare",
    "contrast",
    "export_diff",
    "analogy",
    "sweepable",
    "points",
    "sheet",
    "export_sheet",
]
OfPipelines = Literal["pieces", "steps", "card", "outline", "verify", "uses"]
Question = OfTheGraph | OfTheRun | OfTheUnit | OfPipelines | Literal["outlook"]
WRITES: tuple[Question, ...] = (
    *("export", "save", "save_output", "annotate", "always_run"),
    *("export_diff", "export_sheet", "save_software"),
)


class Subject(NamedTuple):
    unit: str
    run: str  # Its UUID.
    status: str  # A run that was running is another subject once it has ended.
    view: str = "summary"
    hide: tuple[str, ...] = ()
    revision: int = 0  # Counts up while it is running.

    @property
    def run_key(self) -> tuple[str, str, str]:
        """What tells the run, however it is viewed."""
        return self.unit, self.run, self.status


def of_the_unit(unit: str) -> Subject:
    return Subject(unit, "", "")


class Request(NamedTuple):
    question: Question
    subject: Subject
    arguments: tuple[Any, ...]


class Piece(NamedTuple):
    """A large answer comes in pieces, since unpacking it whole would freeze the window."""

    rows: list[Any]
    nodes: tuple[Placed, ...] = ()
    routes: tuple[Route, ...] = ()


class Reply(NamedTuple):
    value: Any
    failure: Failure | None = None
