"""Which part of the scene is on screen. No Qt here."""

from dataclasses import dataclass

from scicase.frontend.diagrams import Box

_MARGIN = 16
_SMALLEST, _LARGEST, _LARGEST_FIT = 0.005, 4.0, 1.15
_SMALLEST_TO_MAKE_ROOM = 0.7


@dataclass
class Camera:
    """A scene point p is drawn at p * scale + (x, y)."""

    scale: float = 1.0
    x: float = 0.0
    y: float = 0.0

    def to_scene(self, x: float, y: float) -> tuple[float, float]:
        return (x - self.x) / self.scale, (y - self.y) / self.scale

    def to_screen(self, box: Box) -> Box:
        s = self.scale
        return Box(box.x * s + self.x, box.y * s + self.y, box.width * s, box.height * s)

    def sees(self, width: float, height: float) -> Box:
        return Box(*self.to_scene(0, 0), width / self.scale, height / self.scale)

    def zoom(self, factor: float, x: float, y: float) -> None:
        """About a point of the screen."""
        u, v = self.to_scene(x, y)
        self.scale = min(max(self.scale * factor, _SMALLEST), _LARGEST)
        self.x, self.y = x - u * self.scale, y - v * self.scale

    def look_at(self, u: float, v: float, width: float, height: float) -> None:
        self.x, self.y = width / 2 - u * self.scale, height / 2 - v * self.scale

    def fit(self, scene_width: float, scene_height: float, width: float, height: float) -> None:
        across, down = (
            (width - 2 * _MARGIN) / (scene_width or 1),
            (height - 2 * _MARGIN) / (scene_height or 1),
        )
        self.scale = max(min(across, down, _LARGEST_FIT), _SMALLEST)
        self.look_at(scene_width / 2, scene_height / 2, width, height)

    def follow(self, was: Box, now: Box, width: float, height: float) -> None:
        """Keep a node that has grown or shrunk over its old place, with as much in view as fits."""
        old = self.to_screen(was)
        room = min((width - 2 * _MARGIN) / now.width, (height - 2 * _MARGIN) / now.height)
        self.scale = min(self.scale, max(room, _SMALLEST_TO_MAKE_ROOM))
        self.x = old.x + old.width / 2 - (now.x + now.width / 2) * self.scale
        self.y = old.y + old.height / 2 - (now.y + now.height / 2) * self.scale
        self.bring_into_view(now, width, height)

    def bring_into_view(self, box: Box, width: float, height: float) -> None:
        """By the shortest move. Of a box that is too large, the top left."""
        left, top, across, down = self.to_screen(box)
        self.x += max(min(0, width - _MARGIN - left - across), _MARGIN - left)
        self.y += max(min(0, height - _MARGIN - top - down), _MARGIN - top)
