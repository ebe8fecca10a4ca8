"""The files that ship with Scicase: its icon and its example experiment."""

import os
import shutil
from pathlib import Path

from scicase import UsageError
from scicase.wording import printable

EXAMPLE = "predator-prey"
EXAMPLE_COMMAND = ("sh", "run.sh")


def resource(*names: str) -> Path:
    """A wheel has them inside this package, and a checkout at its top."""
    package = Path(__file__).parent
    packed = package / "resources"
    return (packed if packed.is_dir() else package.parents[1] / "resources").joinpath(*names)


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
