"""Starts a helper in a new interpreter. Never by fork: the caller may have threads, or be Qt."""

import os
import sys
from functools import cache
from typing import IO

# The attribute of `sys` in which a helper is told its parent's site-packages folders.
_SITE_FOLDERS = "scicase_site_folders"


def python_command(module: str, arguments: str = "") -> list[str]:
    """The command that calls `module.main(arguments)`, with this process's module search path.

    The user's PYTHON* variables and folder do not reach it. To start fast it skips `site`, and
    so the `.pth` files: see `restore_import_hooks`.
    """
    here = os.readlink("/proc/self/cwd")
    search = [entry for entry in sys.path if os.path.isabs(entry) and entry != here]
    search.append(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
    code = (
        f"import sys; sys.path[:] = {search!a}; sys.{_SITE_FOLDERS} = {_site_folders()!a}; "
        f"from {module} import main; main({arguments})"
    )
    return [sys.executable, "-I", "-S", "-c", code]


@cache
def restore_import_hooks() -> None:
    """In a helper, run the `.pth` files that its parent ran at start-up. Elsewhere, do nothing.

    A package installed with `pip install -e` may be importable only through a hook in such a file.
    """
    import site

    for folder in getattr(sys, _SITE_FOLDERS, ()):
        site.addsitedir(folder)


def _site_folders() -> list[str]:
    """The folders whose `.pth` files apply to this process, in the order of the search path."""
    if sys.flags.no_site:
        return getattr(sys, _SITE_FOLDERS, [])
    import site

    folders = site.getsitepackages()
    if site.ENABLE_USER_SITE:
        folders.append(site.getusersitepackages())
    normalized = {os.path.normpath(folder) for folder in folders}
    return [entry for entry in sys.path if entry in normalized]


def last_words(status: int, errors: IO[bytes]) -> str:
    """Why a helper ended, by its status and the file that took its standard error."""
    if status < 0:
        return f"killed by signal {-status}"
    errors.seek(0)
    lines = errors.read().decode(errors="replace").strip().splitlines()[-3:]
    return " ".join(map(str.strip, lines)) or "no reason given"
