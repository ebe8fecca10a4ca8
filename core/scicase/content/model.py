"""What previewers and comparers take and give."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

Kind = Literal["text", "table", "image", "none"]


class Content:
    """A file whose bytes are fetched only as far as they are read."""

    def __init__(self, name: str, size: int, blocks: Iterable[bytes]) -> None:
        self.name = name
        self.size = size
        self._blocks = iter(blocks)
        self._data = bytearray()

    @property
    def extension(self) -> str:
        """In lower case, without the dot."""
        stem, _, extension = self.name.rpartition("/")[2].rpartition(".")
        return extension.lower() if stem else ""

    def read(self, limit: int | None = None) -> bytes:
        """Always from the start."""
        while limit is None or len(self._data) < limit:
            if (block := next(self._blocks, None)) is None:
                break
            self._data += block
        return bytes(self._data[:limit])


class Preview(NamedTuple):
    kind: Kind
    note: str = ""
    text: str = ""
    rows: tuple[tuple[str, ...], ...] = ()
    image: bytes = b""


class Tolerance(NamedTuple):
    """Two numbers count as equal if they are within either."""

    relative: float = 0
    absolute: float = 0


class CellChange(NamedTuple):
    """`row` counts from 1 below the heading. A cell that one side lacks is None."""

    row: int
    column: str
    a: str | None
    b: str | None


class Contrast(NamedTuple):
    """How two files differ. `similarity` is from 0 to 1, and `lines` are a unified diff."""

    kind: Kind
    summary: str
    similarity: float | None = None
    lines: tuple[str, ...] = ()
    cells: tuple[CellChange, ...] = ()
    images: tuple[bytes, ...] = ()
