"""Copies the outputs that a LaTeX paper cites to a folder beside it, with links to their runs."""

import contextlib
import os
import re
from dataclasses import dataclass
from urllib.parse import quote

from scicase.arguments import Home
from scicase.atomic_write import save_file
from scicase.content.model import Content
from scicase.errors import NotFoundError, ScicaseError, UsageError
from scicase.exchange.deposit import published_addresses
from scicase.paper.citations import Citation, citations_in
from scicase.paper.typesetting import escaped, typeset
from scicase.store.store import Store
from scicase.store.stored_run import find_run
from scicase.store.stored_unit import StoredUnit, units_in
from scicase.text import printable
from scicase.views.files import RunFiles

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
    known, figures = {unit.name: unit for unit in units_in(Store(home))}, []
    for citation in citations:
        try:
            figure, entries[citation.key] = _fetch(citation, known, folder)
        except ScicaseError as error:
            problem = f"{error.problem} {error.remedy}"
            if citation.key in entries:
                problem += " The copy that was fetched before stays."
            figure = Figure(**citation._asdict(), file=None, link=None, problem=problem)
        figures.append(figure)
    save_file(os.path.join(folder, _INDEX), entries.values())
    return figures


def _fetch(citation: Citation, known: dict[str, StoredUnit], folder: str) -> tuple[Figure, bytes]:
    if not (unit := known.get(citation.unit.strip())):
        problem = f"There is no sciunit '{printable(citation.unit)}'."
        raise NotFoundError(problem, "`scicase units` lists them.")
    run, path = find_run(unit, citation.run), citation.path.strip()
    digest, reader = RunFiles(run).digest_of(path), run.reader
    piece = typeset(Content(path, reader.length_of(digest), reader.stream(digest)))
    file = os.path.join(folder, f"{citation.key}.{piece.extension}")
    save_file(file, [piece.data])
    address = _address(unit)
    link = f"{address}#{run.head.uuid}" if address else f"scicase://{unit.uuid}/{run.head.uuid}"
    words = escaped(f"{unit.name}, run {run.name} ({run.head.uuid[:8]})")
    target = re.sub("[#%&]", r"\\\g<0>", link)
    entry = f"\\sciunitentry{{{citation.key}}}{{{piece.extension}}}{{{target}}}{{{words}}}\n"
    return Figure(**citation._asdict(), file=file, link=link, problem=piece.warning), entry.encode()


def _address(unit: StoredUnit) -> str:
    """Where readers can get it: the `url` among its notes, or where it was published."""
    stated = unit.row().annotations.get("url", "")
    addresses = (a.strip().partition("#")[0] for a in [stated, *published_addresses(unit)])
    address = next((a for a in addresses if a.startswith(("https://", "http://"))), "")
    return quote(address, safe=":/?=&%@+,", errors="replace").replace("~", "%7E")
