"""How a writer tells gc what it relies on, so that neither has to wait for the other.

A writer notes a digest first, and looks it up after. gc reads the notes while it has the index to
itself. So either gc sees the note, or the writer sees that the object is gone and stores it anew.
"""

import contextlib
import os
import struct
from collections.abc import Iterable, Iterator

from scicase.store.layout import Layout
from scicase.store.locks import abandoned, claim, is_claimed

BLOB, CONTAINER, TRACE, RESULTS = range(4)
"""What a digest names. The last three hold further digests."""
ID_LENGTH = 16

_PIN = struct.Struct("B32s")


class Pins:
    def __init__(self, layout: Layout) -> None:
        self.id = os.urandom(ID_LENGTH // 2).hex()  # The names of its packs start with it.
        self._file = claim(_path(layout, self.id))

    def add(self, roots: Iterable[tuple[int, bytes]]) -> None:
        note = b"".join(_PIN.pack(*root) for root in roots)
        while note:  # A short write means a full disk, which the next one reports.
            note = note[self._file.write(note) :]

    def close(self) -> None:
        with self._file, contextlib.suppress(OSError):
            os.unlink(self._file.name)


def is_being_written(layout: Layout, pack: str) -> bool:
    return is_claimed(_path(layout, pack[:ID_LENGTH]))


def pinned(layout: Layout) -> Iterator[tuple[int, bytes]]:
    for path in abandoned(layout.writers, ".pins"):
        with contextlib.suppress(FileNotFoundError):
            os.unlink(path)
    for name in os.listdir(layout.writers) if os.path.isdir(layout.writers) else ():
        with (
            contextlib.suppress(FileNotFoundError),
            open(os.path.join(layout.writers, name), "rb") as file,
        ):
            notes = file.read()
            yield from _PIN.iter_unpack(notes[: len(notes) - len(notes) % _PIN.size])


def _path(layout: Layout, writer: str) -> str:
    return os.path.join(layout.writers, f"{writer}.pins")
