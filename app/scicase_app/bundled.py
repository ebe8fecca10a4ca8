"""The files that ship with Scicase: icons, the example experiment and the desktop entry."""

import os
import shutil
from pathlib import Path

from scicase import UsageError
from scicase.frontend.text import printable

EXAMPLE = "predator-prey"
EXAMPLE_COMMAND = ("sh", "run.sh")


def resource(*names: str) -> Path:
    return _shipped("resources").joinpath(*names)


def packaged(name: str) -> Path:
    return _shipped("packaging") / "desktop" / name


def _shipped(folder: str) -> Path:
    """A wheel has them inside this package, and a checkout at its top."""
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parents[1] / folder


def copy_example(folder: str) -> str:
    """Put the example's files there, keeping any that the user has already."""
    try:
        os.makedirs(folder, exist_ok=True)
        for source in resource("examples", EXAMPLE).iterdir():
            if source.is_file() and not os.path.lexists(os.path.join(folder, source.name)):
                shutil.copy(source, folder)
    except OSError as error:
        problem = f"Cannot copy the example to {printable(folder)}: {error.strerror}."
        raise UsageError(problem, "Name a folder that you may write to.") from None
    return os.path.abspath(folder)
