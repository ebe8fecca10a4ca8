"""Where the cards of a board and their ports lie. No Qt here."""

from collections.abc import Iterator
from typing import NamedTuple

from scicase import Stage
from scicase.frontend.diagrams import Box

WIDTH, HEADER, ROW = 230, 44, 20
_MOST_FILES = 8  # On each side. Of more, their folders stand for them too.


class Port(NamedTuple):
    stage: str
    path: str
    is_output: bool
    box: Box

    @property
    def point(self) -> tuple[float, float]:
        """Where a wire ends: at the right edge for an output, and at the left for an input."""
        x = self.box.x + self.box.width if self.is_output else self.box.x
        return x, self.box.y + self.box.height / 2


def offered(paths: tuple[str, ...], wired: set[str]) -> list[str]:
    """Those that are wired, and as many others as fit."""
    folders = {path.rpartition("/")[0]: None for path in paths if len(paths) > _MOST_FILES}
    ordered = [*filter(None, folders), *sorted(paths, key=lambda path: path.startswith("/"))]
    return [path for place, path in enumerate(ordered) if place < _MOST_FILES or path in wired]


def ports_of(name: str, stage: Stage, x: float, y: float, wired: set[str]) -> Iterator[Port]:
    inputs, outputs = offered(stage.inputs, wired), offered(stage.outputs, wired)
    for place, path in enumerate([*inputs, *outputs]):
        yield Port(name, path, place >= len(inputs), Box(x, y + HEADER + ROW * place, WIDTH, ROW))
