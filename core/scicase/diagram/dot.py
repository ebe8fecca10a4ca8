"""A picture as Graphviz source, styled for print."""

import html
from collections.abc import Iterator
from typing import get_args

from scicase.diagram import layout
from scicase.diagram.layout import Direction, Metrics
from scicase.diagram.model import Link, Picture, Shown, State
from scicase.diagram.palette import COLOURS, FAINT_INK, FAINT_LINK, INK, LINK
from scicase.diagram.software import is_commonplace

_FONT = 'fontname="Helvetica,Arial,Nimbus Sans,sans-serif"'
PAPER_METRICS = Metrics({}, 5.6)
_ROW_METRICS = Metrics({}, 6.4)  # Generous, since rows are placed before any font is known.
_LONGEST_SIDE_INCHES = 190  # PDF allows 200.


def as_dot(picture: Picture, direction: Direction) -> str:
    return "\n".join(_lines(picture, direction)) + "\n"


def _lines(picture: Picture, direction: Direction) -> Iterator[str]:
    links = [link for link in picture.links if not link.implied]
    yield "digraph provenance {"
    yield f"  graph [{layout.spacing(direction, any(link.label for link in links))}]"
    yield f'  graph [pad=0.1 size="{_LONGEST_SIDE_INCHES}" {_FONT} fontsize=12 fontcolor="{INK}"]'
    yield f'  node [{_FONT} fontsize=12 fontcolor="{INK}" height=0.36 margin="0.14,0.06"]'
    yield f'  edge [{_FONT} fontsize=10 fontcolor="{INK}" color="{LINK}" arrowsize=0.7]'
    if layout.is_crowded(picture):
        yield "  graph [layout=nop splines=false outputorder=edgesfirst]"
        yield f'  edge [color="{FAINT_LINK}" penwidth=0.4]'
        for node, box, _ in layout.in_rows(picture, _ROW_METRICS).nodes:
            yield _node(node, f' pos="{box.x + box.width / 2:.0f},{-box.y - box.height / 2:.0f}"')
    else:
        yield from _nested_nodes(picture)
    yield from map(_edge, links)
    yield "}"


def _nested_nodes(picture: Picture) -> Iterator[str]:
    for item in layout.nested(picture.nodes):
        if item is None:
            yield "  }"
        elif (node := item[1]).state == "open":
            fill, outline = COLOURS[node.role]
            yield f'  subgraph "cluster_{node.id}" {{'
            title = _text(node.label.replace("\n", " "))
            yield f'  label=<{title}> style="rounded,filled" color="{outline}" fillcolor="{fill}55"'
        else:
            yield _node(node)


def _text(text: str) -> str:
    """Graphviz expands backslashes, as in \\N, even inside an HTML label."""
    return html.escape(text).replace("\\", "\\\\").replace("\n", "<br/>")


def _node(node: Shown, more: str = "") -> str:
    fill, outline = COLOURS[node.role]
    telling = tuple(badge for badge in node.badges if not is_commonplace(badge.label))
    chips = layout.chips_of(node._replace(badges=telling), PAPER_METRICS)
    small = " · ".join(chip.badge.label for chip in chips)
    if node.role in ("software", *get_args(State)):
        small = node.caption
    label = _text(node.label)
    if small:
        rows = label, f'<font point-size="8.5" color="{FAINT_INK}">{_text(small)}</font>'
        cells = "".join(f"<tr><td>{row}</td></tr>" for row in rows)
        label = f'<table border="0" cellspacing="1" cellpadding="0">{cells}</table>'
    shape = (
        'shape=box style="rounded,filled"' if node.type == "process" else "shape=note style=filled"
    )
    pen = 2 if node.is_stack and node.role != "software" else 1
    paint = f'fillcolor="{fill}" color="{outline}" penwidth={pen}'
    return f'  "{node.id}" [label=<{label}> {shape} {paint}{more}]'


def _edge(link: Link) -> str:
    style = {
        "data": "weight=4",
        "pipe": "weight=4 penwidth=2",
        "spawn": f'style=dashed color="{FAINT_LINK}"',
    }[link.kind]
    if link.label:
        cell = f"<tr><td>{_text(link.label)}</td></tr>"
        style += f' label=<<table border="0" cellspacing="0" cellpadding="4">{cell}</table>>'
    return f'  "{link.start}" -> "{link.end}" [{style}]'
