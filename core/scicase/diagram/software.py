"""Names the software that a system file belongs to, as far as its path tells."""

import re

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

COMMONPLACE = ("libraries", "programs", "settings", "locale", "caches", "other")
"""Nearly every process uses these, so they say little about one."""


def package_of(path: str) -> str:
    for pattern, name in _RULES:
        if found := pattern.search(path):
            return name or found[found.lastindex or 0]
    return "other"
