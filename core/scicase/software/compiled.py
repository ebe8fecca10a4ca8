"""The source that a compiled Python file stands for."""

import re

_COMPILED = re.compile(rb"(.*/)__pycache__/([^/]+?)\.[^/.]+(\.opt-\d)?\.pyc")


def source_of(path: bytes) -> bytes:
    """Python reads what it has compiled, and only looks at the file that the package shipped."""
    found = _COMPILED.fullmatch(path) if path.endswith(b".pyc") else None
    return found[1] + found[2] + b".py" if found else path
