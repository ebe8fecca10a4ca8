"""What the window and a job's process say to each other. No Qt here."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

OfTheStore = Literal["gc", "check"]
Method = (
    OfTheStore
    | Literal["audit", "audit_shell", "repeat", "extract", "repack", "attach", "save_outputs"]
    | Literal["open", "export", "push", "publish", "copy"]
    | Literal["analogy", "sweep", "latex", "compose"]
)


class Task(NamedTuple):
    """A call for the job's process to make.

    `method` is mostly one of the sciunit or of the library. `save_outputs` is a method of the run
    that its first argument names.
    """

    unit: str
    title: str
    method: Method
    arguments: tuple[Any, ...] = ()
    options: Mapping[str, Any] = {}

    @property
    def takes_input(self) -> bool:
        return self.method in ("audit", "audit_shell")


class Typed(NamedTuple):
    """A line for the shell or for the program. None ends the input."""

    line: str | None


class Stop(NamedTuple):
    pass


class Printed(NamedTuple):
    text: str


class Prompted(NamedTuple):
    """The shell waits for a command, or with no prompt has got one."""

    prompt: str


class Swept(NamedTuple):
    tally: str
    troubles: list[str]
    runs: list[str]
    reuse: list[str]


class Done(NamedTuple):
    run: str | None
    value: Any = None  # Of a call of the library.
