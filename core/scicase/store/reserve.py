"""Some disk space that is set aside, so that rm and gc still work when the disk is full."""

import contextlib
import os
from collections.abc import Iterator

from scicase.store.layout import Layout

_LEAST, _MOST = 256 << 10, 64 << 20


def keep_reserve(layout: Layout) -> None:
    """As large as the catalogue, since SQLite's journal may grow to that."""
    with contextlib.suppress(OSError), open(_path(layout), "ab") as file:
        wanted = min(max(os.path.getsize(layout.catalogue), _LEAST), _MOST)
        if file.tell() < wanted:
            os.posix_fallocate(file.fileno(), 0, wanted)


@contextlib.contextmanager
def reserve_released(layout: Layout) -> Iterator[None]:
    with contextlib.suppress(OSError):
        os.unlink(_path(layout))
    try:
        yield
    finally:
        keep_reserve(layout)


def _path(layout: Layout) -> str:
    return os.path.join(layout.root, "reserve")
