"""A run's working folder in the store. Its lock tells a live run from a crashed one."""

import contextlib
import fcntl
import os
import stat
from collections.abc import Iterator

from scicase.store.layout import Layout


@contextlib.contextmanager
def scratch_folder(layout: Layout, uuid: str) -> Iterator[str]:
    folder = os.path.join(layout.scratch, uuid)
    with contextlib.ExitStack() as stack:
        with layout.failures():
            _clear_abandoned(layout)
            # Locked before it has its name, or another run could take it for abandoned.
            lock = stack.enter_context(open(f"{folder}.new", "xb"))
            fcntl.flock(lock, fcntl.LOCK_EX)
            os.rename(f"{folder}.new", f"{folder}.lock")
            stack.callback(_clear, folder)
            os.mkdir(folder, 0o700)
        yield folder


def is_live(layout: Layout, uuid: str) -> bool:
    try:
        with open(os.path.join(layout.scratch, f"{uuid}.lock"), "rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _clear_abandoned(layout: Layout) -> None:
    for name in os.listdir(layout.scratch):
        uuid, extension = os.path.splitext(name)
        if extension == ".lock" and not is_live(layout, uuid):
            _clear(os.path.join(layout.scratch, uuid))


def _clear(folder: str) -> None:
    """What cannot be removed now keeps its lock file, so a later run tries again."""
    with contextlib.suppress(OSError):
        if os.path.lexists(folder):
            _remove_tree(folder)
        os.unlink(f"{folder}.lock")


def _remove_tree(top: str) -> None:
    """Unlike shutil.rmtree, this gets into read-only folders."""
    folders = [top]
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
