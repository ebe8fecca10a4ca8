"""The one zoom and position that all cells of a sheet share. No Qt here."""

from dataclasses import dataclass

_LEAST, _MOST = 0.3, 16.0


@dataclass
class Lens:
    """A point p of a cell's content is drawn at p * zoom - (x, y), from the cell's corner."""

    zoom: float = 1.0
    x: float = 0.0
    y: float = 0.0

    def magnify(self, factor: float, x: float, y: float) -> None:
        """About a point of the cell."""
        zoom = min(max(self.zoom * factor, _LEAST), _MOST)
        self.x, self.y = (
            (at + by) * zoom / self.zoom - at for at, by in ((x, self.x), (y, self.y))
        )
        self.zoom = zoom

    def within(
        self, content: tuple[float, float], cell: tuple[float, float]
    ) -> tuple[float, float]:
        """Its position, as far as content of that size lets it go."""
        x, y = (
            max(min(at, extent * self.zoom - room), 0)
            for at, extent, room in zip((self.x, self.y), content, cell, strict=True)
        )
        return x, y
