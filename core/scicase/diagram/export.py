"""Writes what is in view in one of the formats."""

import json
import os

from scicase.diagram import documents
from scicase.diagram.dot import PAPER_METRICS, as_dot
from scicase.diagram.layout import Direction, direction_for
from scicase.diagram.model import Openness, Picture
from scicase.diagram.rendering import render
from scicase.diagram.visibility import Diagram
from scicase.errors import UsageError
from scicase.record import Head
from scicase.text import printable

EXTENSIONS = {
    ".prov.json": "prov-json",
    ".json": "json",
    ".dot": "dot",
    ".gv": "dot",
    ".svg": "svg",
    ".pdf": "pdf",
    ".png": "png",
}


def format_for(path: str) -> str:
    for extension, form in EXTENSIONS.items():
        if path.lower().endswith(extension):
            return form
    raise UsageError(
        f"The name {printable(os.path.basename(path))} does not tell a format.",
        f"End it in one of {' '.join(EXTENSIONS)}, or name the format.",
    )


def export(
    diagram: Diagram, state: Openness, head: Head, form: str, direction: Direction | None = None
) -> bytes:
    if form not in EXTENSIONS.values():
        choices = ", ".join(dict.fromkeys(EXTENSIONS.values()))
        raise UsageError(
            f"There is no graph format '{printable(form)}'.", f"Choose among {choices}."
        )
    picture = diagram.picture(state)
    if form == "json":
        return _json(documents.as_json(diagram, picture))
    if form == "prov-json":
        return _json(documents.as_prov(diagram, picture, head))
    return drawing(picture, form, direction)


def drawing(picture: Picture, form: str, direction: Direction | None = None) -> bytes:
    """As dot, svg, pdf or png."""
    source = as_dot(picture, direction or direction_for(picture, PAPER_METRICS))
    return source.encode() if form == "dot" else render(source, form)


def _json(document: object) -> bytes:
    # Labels stay readable; a path's bytes that are not UTF-8 become escapes such as \udcff.
    return (json.dumps(document, ensure_ascii=False) + "\n").encode(errors="backslashreplace")
