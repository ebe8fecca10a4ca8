"""Where the store lives, how it is first made, and how its failures are worded."""

import contextlib
import errno
import os
import sqlite3
from collections.abc import Iterator

from scicase.errors import StoreError
from scicase.wording import printable

FORMAT = 1
_MARK = "scicase store "


def default_home() -> str:
    if home := os.environ.get("SCICASE_HOME"):
        return os.path.expanduser(home)
    data = os.environ.get("XDG_DATA_HOME", "")
    return os.path.join(
        data if os.path.isabs(data) else os.path.expanduser("~/.local/share"), "scicase"
    )


class Layout:
    def __init__(self, home: str) -> None:
        self.home = os.path.realpath(home)
        self.root = os.path.realpath(os.path.join(self.home, "store"))
        self.packs = os.path.join(self.root, "packs")
        self.scratch = os.path.join(self.root, "scratch")
        self.catalogue = os.path.join(self.root, "catalogue.sqlite")
        self._format = os.path.join(self.root, "format")

    def prepare(self) -> None:
        """Make the store if there is none, and refuse one that is not ours to read."""
        with self.failures():
            if not os.path.exists(self._format):
                self._create()
            with open(self._format, errors="replace") as file:
                mark = file.readline(100).strip()
        number = mark.removeprefix(_MARK)
        if not (mark.startswith(_MARK) and number.isdecimal()):
            raise StoreError(
                f"{printable(self.root)} is not a Scicase store: its format file is not ours.",
                "Set SCICASE_HOME to another folder.",
            )
        if int(number) > FORMAT:
            raise StoreError(
                f"The store in {printable(self.home)} has format {number}, "
                f"and this Scicase reads formats up to {FORMAT}.",
                "Upgrade Scicase.",
            )

    def _create(self) -> None:
        os.makedirs(self.home, 0o700, exist_ok=True)
        for folder in (self.root, self.packs, self.scratch):
            os.makedirs(folder, 0o700, exist_ok=True)
        draft = f"{self._format}.{os.urandom(8).hex()}"
        with open(draft, "w") as file:
            file.write(f"{_MARK}{FORMAT}\n")
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, self._format)

    @contextlib.contextmanager
    def failures(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            raise self.explain(error) from error

    def explain(self, error: OSError | sqlite3.Error) -> StoreError:
        cause = (error.strerror if isinstance(error, OSError) else None) or str(error)
        code = error.errno if isinstance(error, OSError) else getattr(error, "sqlite_errorname", "")
        if code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, "SQLITE_FULL"):
            remedy = "Free some space, or set SCICASE_HOME to a folder on a larger disk."
        elif code in ("SQLITE_CORRUPT", "SQLITE_NOTADB"):
            remedy = "Restore the store from a backup, or set SCICASE_HOME to another folder."
        elif code == "SQLITE_BUSY":
            remedy = "Another Scicase is holding it. Try again when that has finished."
        else:
            remedy = "Make that folder writable, or set SCICASE_HOME to one that is."
        return StoreError(f"Cannot use the store in {printable(self.home)}: {cause}.", remedy)
