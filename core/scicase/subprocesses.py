"""Starts a helper in a new interpreter. Never by fork: the caller may have threads, or be Qt."""

import os
import sys
from typing import IO


def python_command(module: str, arguments: str = "") -> list[str]:
    """Calls `module.main(arguments)`. The user's PYTHON* variables and folder do not reach it."""
    here = os.readlink("/proc/self/cwd")
    search = [entry for entry in sys.path if os.path.isabs(entry) and entry != here]
    search.append(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
    code = f"import sys; sys.path[:] = {search!a}; from {module} import main; main({arguments})"
    return [sys.executable, "-I", "-S", "-c", code]


def last_words(status: int, errors: IO[bytes]) -> str:
    """Why a helper ended, by its status and the file that took its standard error."""
    if status < 0:
        return f"killed by signal {-status}"
    errors.seek(0)
    lines = errors.read().decode(errors="replace").strip().splitlines()[-3:]
    return " ".join(map(str.strip, lines)) or "no reason given"
