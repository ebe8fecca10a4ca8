"""The plain data of a diagram and its layout, for painting it."""

from scicase.diagram.facts import Facts, Row, Table
from scicase.diagram.layout import (
    BADGE_HEIGHT,
    HEADER,
    LINE,
    PAD_X,
    PAD_Y,
    SMALL,
    SMALL_LINE,
    TOGGLE,
    Box,
    Chip,
    Metrics,
    Placed,
    Route,
    Scene,
)
from scicase.diagram.model import VIEWS, Hue, Link, Openness, Role, Shown, group_of
from scicase.diagram.palette import COLOURS

__all__ = [
    "BADGE_HEIGHT",
    "COLOURS",
    "HEADER",
    "LINE",
    "PAD_X",
    "PAD_Y",
    "SMALL",
    "SMALL_LINE",
    "TOGGLE",
    "VIEWS",
    "Box",
    "Chip",
    "Facts",
    "Hue",
    "Link",
    "Metrics",
    "Openness",
    "Placed",
    "Role",
    "Route",
    "Row",
    "Scene",
    "Shown",
    "Table",
    "group_of",
]
