"""Where the store lives, how it is first made, and how its failures are worded."""

import contextlib
import errno
import os
import sqlite3
from collections.abc import Iterator

from scicase.errors import StoreError
from scicase.formats import FIRST_FORMAT, FORMAT, UPGRADE, NewerStoreError, too_new
from scicase.store.locks import FORMAT_CHANGE, held
from scicase.store.migrations import migrate
from scicase.store.packs import sync_folder
from scicase.text import printable

STARTING_FORMAT = FIRST_FORMAT
"""A new store has it, and an older one is migrated to it. Only a write raises a store further."""

_MARK = "scicase store "
REPAIR = "Rebuild it from the packs with: scicase check --repair"


def default_home() -> str:
    if home := os.environ.get("SCICASE_HOME"):
        return os.path.expanduser(home)
    data = os.environ.get("XDG_DATA_HOME", "")
    return os.path.join(
        data if os.path.isabs(data) else os.path.expanduser("~/.local/share"), "scicase"
    )


def is_full(error: BaseException | None) -> bool:
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return getattr(error, "sqlite_errorname", "") == "SQLITE_FULL"


class Layout:
    def __init__(self, home: str) -> None:
        self.home = os.path.realpath(home)
        self.root = os.path.realpath(os.path.join(self.home, "store"))
        self.packs = os.path.join(self.root, "packs")
        self.scratch = os.path.join(self.root, "scratch")
        self.catalogue = os.path.join(self.root, "catalogue.sqlite")
        self.writers = os.path.join(self.root, "writers")
        self.damaged = os.path.join(self.root, "damaged")
        self._format = os.path.join(self.root, "format")

    def prepare(self) -> None:
        """Make the store if there is none, and refuse one that is not ours to read."""
        with self.failures():
            if not os.path.exists(self._format):
                self._create()
        number = self._read_format()
        with contextlib.suppress(OSError):  # A copy or a restored backup may have lost its mode.
            if os.stat(self.root).st_mode & 0o077:
                os.chmod(self.root, 0o700)
        if number < STARTING_FORMAT:
            with self.failures():
                migrate(self.root, number, STARTING_FORMAT, self._write_format)

    def raise_format(self, needed: int) -> None:
        """Call before storing anything of that format, so that older readers refuse the store."""
        if needed <= STARTING_FORMAT or needed <= self._read_format():
            return
        with self.failures(), held(os.path.join(self.root, FORMAT_CHANGE), alone=True):
            if needed > self._read_format():
                self._write_format(needed)
                sync_folder(self.root)

    def newer_data(self) -> NewerStoreError:
        """The error for a record with something that this Scicase does not know."""
        problem = f"The store in {printable(self.home)} holds a run from a newer Scicase."
        return NewerStoreError(problem, UPGRADE)

    def _read_format(self) -> int:
        with self.failures(), open(self._format, errors="replace") as file:
            mark = file.readline(100).strip()
        number = mark.removeprefix(_MARK)
        if not (mark.startswith(_MARK) and number.isdecimal()):
            raise StoreError(
                f"{printable(self.root)} is not a Scicase store: its format file is not ours.",
                "Set SCICASE_HOME to another folder.",
            )
        if int(number) > FORMAT:
            store = f"The store in {printable(self.home)}"
            raise NewerStoreError(too_new(store, int(number), "this Scicase", FORMAT), UPGRADE)
        return int(number)

    def _create(self) -> None:
        os.makedirs(self.home, 0o700, exist_ok=True)
        for folder in (self.root, self.packs):
            os.makedirs(folder, 0o700, exist_ok=True)
        self._write_format(STARTING_FORMAT)

    def _write_format(self, number: int) -> None:
        draft = f"{self._format}.{os.urandom(8).hex()}"
        with open(draft, "w") as file:
            file.write(f"{_MARK}{number}\n")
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
        if is_full(error):
            remedy = (
                "Free some space, as with `scicase rm` and `scicase gc`, or set SCICASE_HOME "
                "to a larger disk."
            )
        elif code in ("SQLITE_CORRUPT", "SQLITE_NOTADB"):
            remedy = REPAIR
        elif code == "SQLITE_BUSY":
            remedy = "Another Scicase is holding it. Try again when that has finished."
        else:
            remedy = "Make that folder writable, or set SCICASE_HOME to one that is."
        return StoreError(f"Cannot use the store in {printable(self.home)}: {cause}.", remedy)


def open_layout(home: str | os.PathLike[str] | None) -> Layout:
    layout = Layout(default_home() if home is None else os.fspath(home))
    layout.prepare()
    return layout
