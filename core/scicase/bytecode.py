"""Finds the source of a compiled Python module.

Python only looks at the source if the bytecode is fresh. It reads it later, to quote a line in a
warning or a traceback, and the user thinks of it as their code. So it counts as read too.
"""

import os
from collections.abc import Container


def source_of(path: bytes) -> bytes:
    """For a file in __pycache__, the source beside that folder. Any other path stays as it is."""
    if not path.endswith(b".pyc"):
        return path
    folder, name = os.path.split(path)
    if os.path.basename(folder) != b"__pycache__" or not (module := _module(name)):
        return path
    return os.path.join(os.path.dirname(folder), module)


def imported_source(bytecode: bytes, looked_at: Container[bytes]) -> bytes | None:
    """The source, if the reader has `looked_at` it. An import has, and a mere copy has not."""
    source = source_of(bytecode)
    if source != bytecode:
        return source if source in looked_at else None
    folder, name = os.path.split(bytecode)
    if not (module := _module(name)):
        return None
    # Under PYTHONPYCACHEPREFIX, the cache mirrors the source's whole path.
    mirrored = os.path.join(folder, module)
    ends = (mirrored[start:] for start, byte in enumerate(mirrored) if byte == ord("/"))
    return next((path for path in ends if path in looked_at), None)


def _module(name: bytes) -> bytes | None:
    """The source's name. A cache has a tag, as in a.cpython-311.pyc; a.pyc has no source."""
    module, _, tag = name.removesuffix(b".pyc").partition(b".")
    return module + b".py" if tag else None
