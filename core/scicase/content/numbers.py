"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable
from typing import Literal

Mark = Literal["point", "comma"]

_SPACES = "'’ \u00a0\u202f\u2009"  # noqa: RUF001


def _pattern(decimal: str, groups: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{groups}{_SPACES}]\d{{3}})+"
    return re.compile(
        rf"([-+\u2212]?)(?=[{decimal}]?\d)({whole})?(?:[{decimal}](\d+))?([eE][-+]?\d{{1,4}})?",
        re.A,
    )


_PATTERNS: dict[Mark, re.Pattern[str]] = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def plain(cell: str, mark: Mark) -> str | None:
    """As a program would read it, with its digits as they are. None if it is no number."""
    if not (found := _PATTERNS[mark].fullmatch(cell)):
        return None
    sign, whole, fraction, exponent = found.groups("")
    digits = re.sub(r"\D", "", whole)
    if fraction:
        digits += f".{fraction}"
    return sign.replace("\u2212", "-") + digits + exponent


def marks_in(cells: Iterable[str]) -> set[Mark]:
    """The decimal marks that some cell proves to be in use. 1,234 and 1.234 prove nothing."""
    found: set[Mark] = set()
    for cell in cells:
        if "," in cell or "." in cell:
            fitting = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
            if len(fitting) == 1:
                found.update(fitting)
    return found
