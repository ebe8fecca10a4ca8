"""A run's working folder in the store. Its lock tells a live run from a crashed one."""

import contextlib
import os
import stat
from collections.abc import Iterator

from scicase.filestate import lstat_or_none
from scicase.store.layout import Layout
from scicase.store.locks import abandoned, claim, is_claimed
from scicase.store.rmtree import remove_tree

SPOOLS = ("output-1", "output-2")
"""In a run's folder: what it has printed so far."""


@contextlib.contextmanager
def scratch_folder(layout: Layout, uuid: str) -> Iterator[str]:
    folder = os.path.join(layout.scratch, uuid)
    with contextlib.ExitStack() as stack:
        with layout.failures():
            stack.enter_context(claim(f"{folder}.lock"))
            stack.callback(_clear, folder)
            os.mkdir(folder, 0o700)
        yield folder


def short_folder(scratch: str) -> str:
    """More room for a run, cleared away with `scratch`: in memory, and with a short path."""
    try:
        os.mkdir(_in_memory(scratch), 0o700)
    except OSError:
        return scratch
    return os.path.realpath(_in_memory(scratch))


def _in_memory(scratch: str) -> str:
    return f"/dev/shm/scicase-{os.path.basename(scratch)[-12:]}"


def is_live(layout: Layout, uuid: str) -> bool:
    return is_claimed(os.path.join(layout.scratch, f"{uuid}.lock"))


def abandoned_folders(layout: Layout) -> Iterator[str]:
    """Those of crashed runs. Each is cleared away when the next is asked for."""
    for lock in abandoned(layout.scratch, ".lock"):
        yield (folder := lock.removesuffix(".lock"))
        _clear(folder)


def _clear(folder: str) -> None:
    """What cannot be removed now keeps its lock file, so a later run tries again."""
    remove_tree(folder)
    memory = lstat_or_none(os.fsencode(_in_memory(folder)))
    if memory and stat.S_ISDIR(memory.st_mode) and memory.st_uid == os.geteuid():
        remove_tree(_in_memory(folder))
    if not os.path.lexists(folder):
        with contextlib.suppress(OSError):
            os.unlink(f"{folder}.lock")
