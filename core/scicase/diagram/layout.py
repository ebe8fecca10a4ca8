"""Gives each visible node and link its place. Graphviz sees only made-up ids and sizes."""

import json
import math
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from scicase.diagram.model import Badge, Link, Picture, Shown
from scicase.diagram.software import is_commonplace

Point = tuple[float, float]
Direction = Literal["LR", "TB"]

# Sizes in pixels, shared with whoever paints. Small text is drawn at SMALL of the normal size.
LINE, SMALL, SMALL_LINE = 18, 0.85, 15
PAD_X, PAD_Y, TOGGLE, HEADER = 11, 6, 18, 26
BADGE_HEIGHT, BADGE_PAD, BADGE_GAP = 17, 5, 3
_MAX_BADGES, _BADGE_ROOM = 5, 150
_WIDE_ENOUGH = 780  # A flow that fits in this goes from left to right, a longer one downwards.
# Graphviz takes seconds beyond these. Larger pictures are set in rows, with straight links.
_MAX_NODES, _MAX_LINKS = 250, 600


class Metrics(NamedTuple):
    """Character widths of the font in use."""

    widths: Mapping[str, float]
    usual: float = 7.4

    def width(self, text: str) -> float:
        return max(sum(map(self._one, line)) for line in text.split("\n"))

    def _one(self, character: str) -> float:
        known = self.widths.get(character)
        return known or self.usual * (2 if unicodedata.east_asian_width(character) in "WF" else 1.2)


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float


class Chip(NamedTuple):
    """A badge's place along its node's row. The last may be a count, without an id."""

    badge: Badge
    offset: float
    width: float


class Placed(NamedTuple):
    node: Shown
    box: Box
    chips: tuple[Chip, ...]


class Route(NamedTuple):
    """`points` are cubic Bézier pieces, and `tip` is the arrow's. Without any, it goes straight."""

    link: Link
    points: tuple[Point, ...] = ()
    tip: Point | None = None
    label: Box | None = None


class Scene(NamedTuple):
    nodes: tuple[Placed, ...]
    routes: tuple[Route, ...]
    width: float
    height: float
    is_crowded: bool = False


def is_crowded(picture: Picture) -> bool:
    return len(picture.nodes) > _MAX_NODES or len(picture.links) > _MAX_LINKS


def direction_for(picture: Picture, metrics: Metrics) -> Direction:
    if is_crowded(picture):
        return "TB"
    labels = {link.end: metrics.width(link.label) * SMALL for link in picture.links if link.label}
    columns = (
        max(_size(n, metrics)[0] + labels.get(n.id, 0) for n in rank) for rank in _ranks(picture)
    )
    return "LR" if sum(width + 45 for width in columns) <= _WIDE_ENOUGH else "TB"


def chips_of(node: Shown, metrics: Metrics) -> tuple[Chip, ...]:
    room = max(metrics.width(node.label), _BADGE_ROOM)
    chips: list[Chip] = []
    offset = 0.0
    for place, badge in enumerate(node.badges):
        width = metrics.width(badge.label) * SMALL + 2 * BADGE_PAD
        is_dull = is_commonplace(badge.label) and not is_commonplace(node.badges[0].label)
        is_over = place == _MAX_BADGES or (place > 0 and (is_dull or offset + width > room))
        if is_over:
            badge = Badge("", f"+{len(node.badges) - place}")
            width = metrics.width(badge.label) * SMALL + 2 * BADGE_PAD
        chips.append(Chip(badge, offset, width))
        offset += width + BADGE_GAP
        if is_over:
            break
    return tuple(chips)


def _size(node: Shown, metrics: Metrics) -> Point:
    chips = chips_of(node, metrics)
    widths = (
        metrics.width(node.label) + (TOGGLE if node.state != "leaf" else 0),
        metrics.width(node.caption) * SMALL,
        chips[-1].offset + chips[-1].width if chips else 0,
    )
    height = LINE * (node.label.count("\n") + 1)
    if node.caption:
        height += SMALL_LINE
    if chips:
        height += BADGE_HEIGHT + 3
    return max(widths) + 2 * PAD_X, height + 2 * PAD_Y


def lay_out(picture: Picture, metrics: Metrics, direction: Direction) -> Scene:
    """Graphviz is not thread-safe and cannot be interrupted: call this in a process of its own."""
    if is_crowded(picture):
        return in_rows(picture, metrics)
    from pygraphviz import AGraph

    drawn = [link for link in picture.links if not link.implied]
    source = "\n".join(_dot(picture.nodes, drawn, metrics, direction))
    result = json.loads(AGraph(string=source).draw(format="json0", prog="dot"))
    *_, width, height = map(float, result["bb"].split(","))

    def point(text: str) -> Point:
        x, y = text.split(",")[-2:]
        return float(x), height - float(y)

    def centred(centre: str, size: Point) -> Box:
        x, y = point(centre)
        return Box(x - size[0] / 2, y - size[1] / 2, *size)

    objects = {found["name"].removeprefix("cluster_"): found for found in result.get("objects", ())}
    placed = []
    for number, node in enumerate(picture.nodes):
        found = objects[f"n{number}"]
        if node.state == "open":
            left, bottom, right, top = map(float, found["bb"].split(","))
            box = Box(left, height - top, right - left, top - bottom)
        else:
            box = centred(found["pos"], _size(node, metrics))
        placed.append(Placed(node, box, chips_of(node, metrics)))
    routes = [Route(link) for link in picture.links if link.implied]
    for found in result.get("edges", ()):
        link = drawn[int(found["id"])]
        tip, *points = found["pos"].split(";")[0].split() if "pos" in found else [""]
        label = centred(found["lp"], _label_size(link, metrics)) if "lp" in found else None
        routes.append(Route(link, tuple(map(point, points)), point(tip) if tip else None, label))
    return Scene(tuple(placed), tuple(routes), width, height)


def _label_size(link: Link, metrics: Metrics) -> Point:
    return metrics.width(link.label) * SMALL + 12, SMALL_LINE * (link.label.count("\n") + 1) + 2


def _room(size: Point) -> str:
    cell = f'<td fixedsize="true" width="{size[0]:.0f}" height="{size[1]:.0f}"></td>'
    return f'<<table border="0" cellspacing="0" cellpadding="0"><tr>{cell}</tr></table>>'


def spacing(direction: Direction, has_labels: bool) -> str:
    ranks = (0.3 if has_labels else 0.38) + (0.15 if direction == "LR" else 0)
    return f"rankdir={direction} ranksep={ranks} nodesep=0.28 newrank=true nslimit=20 labeljust=l"


def nested(nodes: Sequence[Shown]) -> Iterator[tuple[int, Shown] | None]:
    """Each node with its number, and None where an open group ends."""
    inside: list[str] = []
    for number, node in enumerate(nodes):
        while inside and inside[-1] != node.parent:
            inside.pop()
            yield None
        yield number, node
        if node.state == "open":
            inside.append(node.id)
    yield from [None] * len(inside)


def _dot(
    nodes: Sequence[Shown], links: Sequence[Link], metrics: Metrics, direction: Direction
) -> Iterator[str]:
    yield f"digraph {{ graph [{spacing(direction, any(link.label for link in links))}]"
    yield 'node [shape=box fixedsize=true label=""] edge [arrowsize=0.8]'
    for item in nested(nodes):
        if item is None:
            yield "}"
            continue
        number, node = item
        if node.state == "open":
            width = metrics.width(node.label.replace("\n", " ")) + TOGGLE + PAD_X
            yield f"subgraph cluster_n{number} {{ margin=12 label={_room((width, HEADER - 10))}"
        else:
            width, height = _size(node, metrics)
            yield f"n{number} [width={width / 72:.3f} height={height / 72:.3f}]"
    numbers = {node.id: number for number, node in enumerate(nodes)}
    for place, link in enumerate(links):
        label = f" label={_room(_label_size(link, metrics))}" if link.label else ""
        weight = 1 if link.kind == "spawn" else 4
        yield f"n{numbers[link.start]} -> n{numbers[link.end]} [id={place} weight={weight}{label}]"
    yield "}"


def _ranks(picture: Picture) -> list[list[Shown]]:
    """Closed nodes by their distance from the start of the flow. A cycle is cut where it is met."""
    nodes = [node for node in picture.nodes if node.state != "open"]
    following: dict[str, list[str]] = defaultdict(list)
    unmet = dict.fromkeys((node.id for node in nodes), 0)
    for link in picture.links:
        following[link.start].append(link.end)
        unmet[link.end] += 1
    rank = dict.fromkeys(unmet, 0)
    ready = [node for node, number in unmet.items() if not number]
    others = iter(list(unmet))
    while unmet:
        node = ready.pop() if ready else next(other for other in others if other in unmet)
        del unmet[node]
        for end in following[node]:
            if end in unmet:
                rank[end] = max(rank[end], rank[node] + 1)
                unmet[end] -= 1
                if not unmet[end]:
                    ready.append(end)
    ranks: dict[int, list[Shown]] = defaultdict(list)
    for shown in nodes:
        ranks[rank[shown.id]].append(shown)
    return [ranks[number] for number in sorted(ranks)]


def in_rows(picture: Picture, metrics: Metrics) -> Scene:
    """Each rank as a band of wrapped rows. Open groups get no box."""
    bands = [[(node, _size(node, metrics)) for node in rank] for rank in _ranks(picture)]
    area = sum((w + 12) * (h + 10) for band in bands for _, (w, h) in band)
    limit = max(math.sqrt(area * 2), 1200)
    placed, y, right = [], 0.0, 0.0
    for band in bands:
        x = tallest = 0.0
        for node, (width, height) in band:
            if x + width > limit:
                x, y, tallest = 0, y + tallest + 10, 0
            placed.append(Placed(node, Box(x, y, width, height), chips_of(node, metrics)))
            right, tallest = max(right, x + width), max(tallest, height)
            x += width + 12
        y += tallest + 70
    return Scene(tuple(placed), tuple(map(Route, picture.links)), right, y - 70, is_crowded=True)
