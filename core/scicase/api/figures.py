"""Copies the outputs that a LaTeX paper cites to a folder beside it, with links to their runs."""

import contextlib
import json
import os
import re
from dataclasses import dataclass
from urllib.parse import quote

from scicase.api.home import Home, units
from scicase.api.sciunit import Sciunit
from scicase.atomic_write import save_file
from scicase.content.model import Content
from scicase.errors import NotFoundError, ScicaseError, UsageError
from scicase.paper.citations import Citation, citations_in
from scicase.paper.typesetting import escaped, typeset
from scicase.text import printable

_FOLDER, _INDEX = "sciunit-figures", "index.tex"
_ENTRY = re.compile(rb"\\sciunitentry\{([0-9A-F]{32})\}.*\n")


@dataclass(frozen=True, kw_only=True)
class Figure:
    """Without a `file`, `problem` says why. With one, it may say what was left out."""

    unit: str
    run: str
    path: str
    file: str | None
    link: str | None
    problem: str


def fetch_figures(paper: str | os.PathLike[str], *, home: Home = None) -> list[Figure]:
    """For each \\sciunitfigure. One that cannot be had stays as it was fetched before."""
    citations = citations_in(os.fspath(paper))
    if not citations:
        problem = f"{printable(os.fspath(paper))} cites no output."
        raise NotFoundError(problem, r"Write \sciunitfigure{SCIUNIT}{RUN}{PATH} in it.")
    folder = os.path.join(os.path.dirname(paper), _FOLDER)
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        problem = f"Cannot make {printable(folder)}: {error.strerror}."
        raise UsageError(problem, "Keep the paper in a folder that you may write to.") from None
    entries: dict[str, bytes] = {}  # Another paper in the folder may need the earlier ones.
    with contextlib.suppress(OSError), open(os.path.join(folder, _INDEX), "rb") as index:
        entries = {found[1].decode(): found[0] for found in _ENTRY.finditer(index.read())}
    known, figures = {unit.name: unit for unit in units(home=home)}, []
    for citation in citations:
        try:
            figure, entries[citation.key] = _fetch(citation, known, folder)
        except ScicaseError as error:
            kept = " The copy that was fetched before stays." * (citation.key in entries)
            problem = f"{error.problem} {error.remedy}{kept}"
            figure = Figure(**citation._asdict(), file=None, link=None, problem=problem)
        figures.append(figure)
    save_file(os.path.join(folder, _INDEX), entries.values())
    return figures


def _fetch(citation: Citation, known: dict[str, Sciunit], folder: str) -> tuple[Figure, bytes]:
    if not (unit := known.get(citation.unit.strip())):
        problem = f"There is no sciunit '{printable(citation.unit)}'."
        raise NotFoundError(problem, "`scicase units` lists them.")
    run, path = unit.run(citation.run), citation.path.strip()
    digest, reader = run._digest_of(run._absolute(path), False, None), run._store.reader
    piece = typeset(Content(path, reader.length_of(digest), reader.stream(digest)))
    file = os.path.join(folder, f"{citation.key}.{piece.extension}")
    save_file(file, [piece.data])
    address = _address(unit)
    link = f"{address}#{run.uuid}" if address else f"scicase://{unit.uuid}/{run.uuid}"
    words = escaped(f"{unit.name}, run {run.id} ({run.uuid[:8]})")
    target = re.sub("[#%&]", r"\\\g<0>", link)
    entry = f"\\sciunitentry{{{citation.key}}}{{{piece.extension}}}{{{target}}}{{{words}}}\n"
    return Figure(**citation._asdict(), file=file, link=link, problem=piece.warning), entry.encode()


def _address(unit: Sciunit) -> str:
    """Where readers can get it: the `url` among its notes, or where it was published."""
    notes = unit._fresh_row().annotations
    deposits = (json.loads(value) for key, value in notes.items() if key.startswith("deposit="))
    published = [
        f"https://doi.org/{doi}" if doi else page
        for _, page, doi, is_public, _ in deposits
        if is_public
    ]
    addresses = (a.strip().partition("#")[0] for a in [notes.get("url", ""), *published])
    address = next((a for a in addresses if a.startswith(("https://", "http://"))), "")
    return quote(address, safe=":/?=&%@+,", errors="replace").replace("~", "%7E")
