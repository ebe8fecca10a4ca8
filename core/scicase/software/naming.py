"""Packages as users name them: with or without a distribution's prefix, and a version range."""

import operator
import re
from fnmatch import fnmatchcase
from itertools import zip_longest

from scicase.errors import UsageError
from scicase.record import Package
from scicase.software.pip import normal_name
from scicase.text import printable

_PREFIX = re.compile(r"^(python3?-|r-cran-|r-bioc-|r-|bioconductor-|.*:)", re.I)
_BOUND = re.compile(r"\s*(<=|>=|==|!=|<<|>>|<|>|=|)\s*([0-9][0-9A-Za-z.:~+*!_-]*)\s*,?")
_TESTS = {
    **dict.fromkeys(("", "=", "=="), operator.eq),
    **dict.fromkeys(("<", "<<"), operator.lt),
    **dict.fromkeys((">", ">>"), operator.gt),
    "<=": operator.le,
    ">=": operator.ge,
    "!=": operator.ne,
}
_EARLY = re.compile(r"(?<=\d)[._-]?(dev|alpha|beta|a|b|rc|pre|snapshot)(?![a-z])", re.I)


def is_called(package: Package, wanted: str) -> bool:
    """numpy is python3-numpy too. `wanted` may be a glob."""
    names = package.name, _PREFIX.sub("", package.name)
    return any(fnmatchcase(normal_name(name), normal_name(wanted)) for name in names)


class Range:
    """Such as >=1.2,<2. A bound without an epoch or a revision ignores the package's."""

    def __init__(self, text: str) -> None:
        self._bounds = _BOUND.findall(text)
        if _BOUND.sub("", text).strip() or any(
            "*" in v and s in "<=>=" and s.strip("=") for s, v in self._bounds
        ):
            problem = f"'{printable(text[:100])}' is no range of versions."
            raise UsageError(problem, "Write, in quotes, '>=1.2,<2' or '==1.4.*'.")

    def __bool__(self) -> bool:
        return bool(self._bounds)

    def holds(self, package: Package) -> bool:
        return all(
            package.version and _TESTS[sign](_order(package, bound), 0)
            for sign, bound in self._bounds
        )


def _order(package: Package, bound: str) -> int:
    version = package.version if ":" in bound else package.version.rpartition(":")[2]
    if package.manager in ("dpkg", "rpm"):
        version = version if "-" in bound else version.rpartition("-")[0] or version
        version = version if re.search("[+A-Za-z]", bound) else re.split(r"\+|[.~]dfsg", version)[0]
    if "*" in bound:
        return int(not (fnmatchcase(version, bound) or fnmatchcase(f"{version}.0", bound)))
    if package.manager not in ("dpkg", "rpm"):
        version, bound = (_EARLY.sub(_as_early, v).replace("-", ".") for v in (version, bound))
    return _compare(version, bound)


def _as_early(found: re.Match[str]) -> str:
    """Spell a pre-release for Debian's order: before its release, and `dev` before the others."""
    word = found[1].lower()
    return "~~d" if word == "dev" else f"~{word[0]}"


def _compare(a: str, b: str) -> int:
    """In Debian's order, where ~ comes before even the end. But 1.0 is 1.0.0."""
    sides = (
        re.findall(r"([^0-9]*)([0-9]{0,30})", re.sub(r"(\.0)+(?=$|[~+-])", "", v)) for v in (a, b)
    )
    for pair in zip_longest(*sides, fillvalue=("", "")):
        first, second = (([*map(_rank, text), 0], int(digits or 0)) for text, digits in pair)
        if first != second:
            return 1 if first > second else -1
    return 0


def _rank(sign: str) -> int:
    return {"~": -1, "-": 1}.get(sign, ord(sign) + (0 if sign.isalpha() else 256))
