"""Questions about a scene: what is where, and what leads to what. No Qt here."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Literal, NamedTuple

from scicase.frontend.diagrams import (
    BADGE_HEIGHT,
    HEADER,
    LINE,
    PAD_X,
    PAD_Y,
    TOGGLE,
    Box,
    Chip,
    Placed,
    Scene,
)


class Hit(NamedTuple):
    id: str
    part: Literal["body", "toggle", "badge", "label"]


def contains(box: Box, x: float, y: float) -> bool:
    return box.x <= x <= box.x + box.width and box.y <= y <= box.y + box.height


def overlaps(a: Box, b: Box) -> bool:
    return (
        a.x < b.x + b.width
        and b.x < a.x + a.width
        and a.y < b.y + b.height
        and b.y < a.y + a.height
    )


def centre(box: Box) -> tuple[float, float]:
    return box.x + box.width / 2, box.y + box.height / 2


def toggle_box(box: Box) -> Box:
    return Box(box.x + PAD_X - 5, box.y + PAD_Y, TOGGLE, LINE)


def chip_box(box: Box, chip: Chip) -> Box:
    return Box(
        box.x + PAD_X + chip.offset,
        box.y + box.height - PAD_Y - BADGE_HEIGHT,
        chip.width,
        BADGE_HEIGHT,
    )


class Geometry:
    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.nodes: dict[str, Placed] = {placed.node.id: placed for placed in scene.nodes}

    def hit(self, x: float, y: float) -> Hit | None:
        if not self.scene.is_crowded:
            for route in self.scene.routes:
                if route.label and contains(route.label, x, y):
                    return Hit(route.link.files, "label")
        for node, box, chips in reversed(self.scene.nodes):
            if not (box.y <= y <= box.y + box.height and contains(box, x, y)):
                continue
            if node.state in ("closed", "open") and contains(toggle_box(box), x, y):
                return Hit(node.id, "toggle")
            if node.state == "open" and y > box.y + HEADER:
                return None  # Room for a rubber band.
            badges = (c.badge.id for c in chips if c.badge.id and contains(chip_box(box, c), x, y))
            badge = next(badges, None)
            return Hit(badge, "badge") if badge else Hit(node.id, "body")
        return None

    def within(self, area: Box) -> list[str]:
        return [n.id for n, box, _ in self.scene.nodes if n.state != "open" and overlaps(box, area)]

    def nearest(self, start: str | None, dx: int, dy: int) -> str | None:
        """The next node in a direction; with no start, the first of all."""

        def spot(placed: Placed) -> tuple[float, float]:
            return centre(toggle_box(placed.box) if placed.node.state == "open" else placed.box)

        if start not in self.nodes or start is None:
            return self.scene.nodes[0].node.id if self.scene.nodes else None
        x, y = spot(self.nodes[start])
        costs = []
        for placed in self.scene.nodes:
            u, v = spot(placed)
            ahead, aside = (u - x) * dx + (v - y) * dy, abs((u - x) * dy + (v - y) * dx)
            if ahead > 1:
                costs.append((ahead + 2 * aside, placed.node.id))
        return min(costs)[1] if costs else None

    def _standing_for(self, names: Iterable[str]) -> set[str]:
        """The nodes, with the members of those that are open."""
        found = set(names)
        if not self.scene.is_crowded:
            for node, _, _ in self.scene.nodes:
                if node.parent in found:
                    found.add(node.id)
        return found

    @cached_property
    def _flows(self) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
        before, after = defaultdict(list), defaultdict(list)
        for link, *_ in self.scene.routes:
            if link.kind != "spawn":
                before[link.end].append(link.start)
                after[link.start].append(link.end)
        return before, after

    def _touching(self, names: set[str]) -> tuple[set[str], set[str]]:
        """For a file on a link or a badge: the nodes upstream and downstream of it."""
        up, down = set(), set()
        if not names <= self.nodes.keys():
            for link in (route.link for route in self.scene.routes if route.link.files in names):
                up.add(link.start)
                down.add(link.end)
            down |= {n.id for n, _, _ in self.scene.nodes if any(b.id in names for b in n.badges)}
        return up, down

    def neighbours(self, name: str) -> set[str]:
        own = self._standing_for([name])
        near = {other for flow in self._flows for node in own for other in flow.get(node, ())}
        return own.union(near, *self._touching({name}))

    def lineage(self, names: Iterable[str]) -> set[str]:
        """All that is upstream or downstream, by files and pipes."""
        own = self._standing_for(names)
        lit = set(own)
        for flow, start in zip(self._flows, self._touching(own), strict=True):
            reached = own | start
            waiting = list(reached)
            for node in waiting:
                fresh = [other for other in flow.get(node, ()) if other not in reached]
                reached.update(fresh)
                waiting += fresh
            lit |= reached
        return lit
