"""Starts a helper in a new interpreter. Never by fork: the caller may have threads, or be Qt."""

import os
import sys


def python_command(module: str, arguments: str = "") -> list[str]:
    """Calls `module.main(arguments)`. The user's PYTHON* variables and folder do not reach it."""
    here = os.readlink("/proc/self/cwd")
    search = [entry for entry in sys.path if os.path.isabs(entry) and entry != here]
    search.append(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
    code = f"import sys; sys.path[:] = {search!a}; from {module} import main; main({arguments})"
    return [sys.executable, "-I", "-S", "-c", code]
