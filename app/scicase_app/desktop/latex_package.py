"""The LaTeX package, and the links that it puts in a paper."""

from __future__ import annotations

import os
import re

import scicase
from scicase.frontend.files import save_file
from scicase.frontend.text import counted, printable
from scicase_app.bundled import resource

LINK_START = "scicase://"
_PACKAGE = "scicase.sty"


def fill(paper: str) -> list[scicase.Figure]:
    """Put the package beside the paper, and the outputs that it cites."""
    figures = scicase.fetch_figures(paper)
    target = os.path.join(os.path.dirname(paper), _PACKAGE)
    save_file(target, [resource("latex", _PACKAGE).read_bytes()])
    return figures


def report(figures: list[scicase.Figure]) -> list[str]:
    """A headline, then the details."""
    fetched = sum(figure.file is not None for figure in figures)
    return [
        f"Fetched {fetched:,} of {counted(len(figures), 'cited output')}.",
        *(printable(f"{f.unit} {f.run} {f.path}: {f.problem}") for f in figures if f.problem),
    ]


def citation(unit: str, run: str, path: str) -> str:
    arguments = (re.sub(r"[#%&$]", r"\\\g<0>", printable(word)) for word in (unit, run, path))
    return r"\sciunitfigure" + "".join(f"{{{word}}}" for word in arguments)


def linked_run(link: str) -> tuple[scicase.Sciunit, scicase.Run]:
    """Only what this store has. Nothing is fetched, and nothing runs."""
    unit_uuid, _, run_uuid = link.removeprefix(LINK_START).rstrip("/").partition("/")
    for unit in scicase.units():
        if unit.uuid == unit_uuid:
            return unit, unit.run(run_uuid or None)
    raise scicase.NotFoundError(
        "That link leads to a sciunit that is not on this machine.",
        "Ask the paper's authors for it, open it, and follow the link again.",
    )
