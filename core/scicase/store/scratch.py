"""A run's working folder in the store. Its lock tells a live run from a crashed one."""

import contextlib
import os
import stat
from collections.abc import Iterator

from scicase.filestate import lstat_or_none
from scicase.store.layout import Layout
from scicase.store.locks import abandoned, claim, is_claimed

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
    _remove_tree(folder)
    memory = lstat_or_none(os.fsencode(_in_memory(folder)))
    if memory and stat.S_ISDIR(memory.st_mode) and memory.st_uid == os.geteuid():
        _remove_tree(_in_memory(folder))
    if not os.path.lexists(folder):
        with contextlib.suppress(OSError):
            os.unlink(f"{folder}.lock")


@contextlib.contextmanager
def removal_under_way(folder: bytes) -> Iterator[None]:
    """`rm` works beside the block, as a thread cannot while the block holds Python's lock.

    What it leaves, as in read-only folders, goes with the scratch folder.
    """
    import subprocess

    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            quiet = subprocess.DEVNULL
            command = [b"rm", b"-rf", b"--", folder]
            stack.enter_context(subprocess.Popen(command, stdin=quiet, stderr=quiet, env={}))
        yield


def _remove_tree(top: str) -> None:
    """As far as can be. Unlike shutil.rmtree, this gets into read-only folders."""
    folders = [top]
    with contextlib.suppress(OSError):
        for folder in folders:
            os.chmod(folder, stat.S_IRWXU)
            with os.scandir(folder) as entries:
                for entry in list(entries):
                    if entry.is_dir(follow_symlinks=False):
                        folders.append(entry.path)
                    else:
                        os.unlink(entry.path)
        for folder in reversed(folders):
            os.rmdir(folder)
