"""Names the software that a system file belongs to, by its package or else by its path."""

import re
from collections import Counter
from collections.abc import Callable

from scicase.record import Survey
from scicase.text import printable

# The first that matches counts. With a group, the name is taken from the path.
_RULES = [
    (re.compile(pattern), name)
    for pattern, name in (
        (
            r"\.pth$|/_distutils_hack/|/_virtualenv\.|/sitecustomize\.",
            "Python",
        ),  # Read at every start.
        (r"/(?:site|dist)-packages/(?:__pycache__/)?_?([A-Za-z][A-Za-z0-9_]*)", ""),
        (r"/node_modules/((?:@[^/]+/)?[^/]+)/", ""),
        (
            r"/R/(?:library/(?:base|compiler|datasets|gr[A-Za-z]+|methods|splines|stats|tools|utils))/",
            "R",
        ),
        (r"/R/(?:site-library|library|[^/]+-library/[^/]+)/([^/]+)/", ""),
        (r"/R/|/bin/(?:R|Rscript)$", "R"),
        (r"/\.?(?:cache|__pycache__)/(?!.*\.pyc$)|/hsperfdata_", "caches"),
        (r"/python\d[\d.t]*(?:/|$|\.zip)|/libpython|/\.?pyenv/|/pyvenv\.cfg$|\.pyc$", "Python"),
        (r"/(?:jvm|java)[^/]*/", "Java"),
        (r"/perl[^/]*(?:/|$)", "Perl"),
        (r"/tex(?:live|mf)[^/]*/", "TeX"),
        (r"/lib(?:exec)?/gcc/|/bin/(?:[^/]+-)?(?:gcc|g\+\+|gfortran)[^/]*$|/crt\w+\.o$", "GCC"),
        (r"/include/", "C headers"),
        (r"/fonts?/|/fontconfig/", "fonts"),
        (r"/(?:locale|gconv|zoneinfo)[/.]", "locale"),
        (r"\.so(?:\.[\d.]+)?$|\.a$|/ld\.so\.", "libraries"),
        (r"/s?bin/[^/]+$", "programs"),
        (r"^/etc/|/\.[^/]+", "settings"),
        (r"/share/([^/]+)/|^/opt/([^/]+)/", ""),
    )
]

_COMMONPLACE = re.compile(
    r"libraries|programs|settings|locale|caches|other|(?!libpython)lib[^ ]*\d[a-z]*|"
    r"libc-.*|glibc.*|zlib1g|[bd]ash|coreutils|locales.*|tzdata|base-files|ncurses-.*|.*-common"
)


def is_commonplace(name: str) -> bool:
    """Nearly every process uses these, so they say little about one."""
    return _COMMONPLACE.fullmatch(name) is not None


def package_names(survey: Survey) -> Callable[[bytes], str]:
    """A package that is there in two versions, as in a composed run, is named with them."""
    releases = {(package.name, package.version) for package in survey.packages}
    versions = Counter(name for name, _ in releases)
    names = {
        file.path: f"{p.name} {p.version}" if versions[p.name] > 1 else p.name
        for p in survey.packages
        for file in p.files
    }
    return lambda path: names.get(path) or _guessed(printable(path))


def _guessed(path: str) -> str:
    for pattern, name in _RULES:
        if found := pattern.search(path):
            return name or found[found.lastindex or 0]
    return "other"
