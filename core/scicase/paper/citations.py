"""Finds what a paper asks for with \\sciunitfigure."""

import contextlib
import hashlib
import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from scicase.content.decoding import decode
from scicase.errors import UsageError
from scicase.text import printable, size

_ARGUMENT = r"\s*\{([^{}]*)\}"
_FIGURE = re.compile(r"\\sciunitfigure\*?\s*(?:\[[^\]]*\])?" + _ARGUMENT * 3)
_INCLUDED = re.compile(r"\\(?:input|include|subfile)" + _ARGUMENT)
_NOT_READ = re.compile(
    r"\\begin\{(verbatim|lstlisting|minted|comment)\*?\}.*?\\end\{\1\*?\}"
    r"|\\verb\*?([^a-zA-Z*]).*?\2|(\\.)|%[^\r\n]*",
    re.S,
)
_LARGEST = 20_000_000


class Citation(NamedTuple):
    unit: str
    run: str
    path: str

    @property
    def key(self) -> str:
        """The hash by which scicase.sty finds the file, so that no name passes through TeX."""
        return hashlib.md5(os.fsencode("/".join(self)), usedforsecurity=False).hexdigest().upper()


def citations_in(paper: str) -> list[Citation]:
    """The citations in a paper's sources, and those that macros made when it was last built."""
    folder, files, found = os.path.dirname(paper), [os.path.abspath(paper)], list[Citation]()
    for file in files:
        text = _NOT_READ.sub(lambda part: part[3] or "", _text_of(file))
        found += _spelled_out(text)
        for name in map(str.strip, _INCLUDED.findall(text)):
            paths = (os.path.abspath(os.path.join(folder, name + end)) for end in (".tex", ""))
            path = next(filter(os.path.isfile, paths), None)
            if path and path not in files:
                files.append(path)
    with contextlib.suppress(UsageError):
        lines = _text_of(os.path.splitext(paper)[0] + ".sciunits").splitlines()
        found += map(Citation, lines[::3], lines[1::3], lines[2::3])
    return list(dict.fromkeys(found))


def _spelled_out(text: str) -> Iterator[Citation]:
    for words in _FIGURE.findall(text):
        if not any(re.search(r"\\[a-zA-Z]|(?<!\\)#", word) for word in words):
            yield Citation(
                *(re.sub(r"\s+", " ", word, flags=re.A).replace("\\", "") for word in words)
            )


def _text_of(path: str) -> str:
    try:
        with open(path, "rb") as file:
            decoded = decode(data := file.read(_LARGEST + 1))
    except OSError as error:
        problem = f"Cannot read {printable(path)}: {error.strerror}."
        raise UsageError(problem, "Name the paper's main .tex file.") from None
    if decoded is None or len(data) > _LARGEST:
        problem = f"{printable(path)} is not LaTeX source of up to {size(_LARGEST)}."
        raise UsageError(problem, "Name the paper's main .tex file.")
    return decoded.text
