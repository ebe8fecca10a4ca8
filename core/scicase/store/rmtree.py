"""Removes the trees that runs leave in their scratch folders."""

import contextlib
import os
import stat
import threading
from collections.abc import Callable, Iterable, Iterator

_MOST_THREADS, _FILES_FOR_A_THREAD = 8, 250


@contextlib.contextmanager
def removal_under_way(folder: bytes) -> Iterator[None]:
    """Let `rm` remove the folder while the block runs. A thread would wait for Python's lock.

    It is only a start: what is left when the block ends is for `remove_tree`.
    """
    import subprocess

    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            quiet, command = subprocess.DEVNULL, [b"rm", b"-rf", b"--", folder]
            rm = stack.enter_context(subprocess.Popen(command, stdin=quiet, stderr=quiet, env={}))
            stack.callback(rm.kill)
        yield


def remove_tree(top: str) -> None:
    """Remove all that can be removed. Unlike shutil.rmtree, this gets into read-only folders."""
    folders, files = [top], list[str]()
    for folder in folders:
        with contextlib.suppress(OSError):
            os.chmod(folder, stat.S_IRWXU)
        with contextlib.suppress(OSError), os.scandir(folder) as entries:
            for entry in entries:
                if entry.is_dir(follow_symlinks=False):
                    folders.append(entry.path)
                else:
                    files.append(entry.path)
    # Once a file has reached the disk, removing it is mostly waiting.
    share = max(_FILES_FOR_A_THREAD, len(files) // _MOST_THREADS + 1)
    threads = [
        threading.Thread(target=_remove_each, args=[os.unlink, files[start : start + share]])
        for start in range(share, len(files), share)
    ]
    for thread in threads:
        thread.start()
    _remove_each(os.unlink, files[:share])
    for thread in threads:
        thread.join()
    _remove_each(os.rmdir, reversed(folders))


def _remove_each(remove: Callable[[str], None], paths: Iterable[str]) -> None:
    for path in paths:
        try:
            remove(path)
        except OSError:
            continue
