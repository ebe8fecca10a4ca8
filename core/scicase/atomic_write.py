"""Writes a file or a folder of the user's whole or not at all.

A file has no name until it is complete, so a writer that is killed leaves nothing. A folder, and a
file where the file system cannot do that, is a hidden *draft* meanwhile. Its writer holds a lock on
it, and the next write to the same folder removes each draft whose lock is free.
"""

import contextlib
import fcntl
import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator
from typing import BinaryIO

from scicase.errors import UsageError
from scicase.text import printable

_DRAFT = re.compile(rb"\.scicase-[0-9a-f]{16}")


def save_file(path: str | os.PathLike[str], blocks: Iterable[bytes]) -> None:
    with replacing(path) as file:
        file.writelines(blocks)


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # Such as /dev/stdout.
            with open(path, "wb") as file:
                yield file
            return
        target = os.fsencode(os.path.realpath(path))
        clear_drafts(os.path.dirname(target))
        with new_file(target) as descriptor, open(descriptor, "wb", closefd=False) as file:
            yield file
    except OSError as error:
        problem = f"Cannot write {printable(os.fspath(path))}: {error.strerror}."
        raise UsageError(
            problem, "Choose a folder that has room and that you may write to."
        ) from None


@contextlib.contextmanager
def new_file(target: bytes, mode: int = 0o666) -> Iterator[int]:
    """A descriptor to write to. The file then replaces `target`, which is never followed."""
    folder = os.path.dirname(target)
    descriptor = _nameless_file(folder, mode)
    is_nameless = descriptor is not None
    if descriptor is None:
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
        draft, descriptor = _locked_draft(folder, lambda path: os.open(path, flags, mode))
    else:
        draft = _draft_name(folder)
        _lock(descriptor)
    try:
        yield descriptor
        os.close(os.dup(descriptor))  # NFS reports a full disk only when a file is closed.
        if is_nameless:
            # Only with a `src_dir_fd` does Python ask the kernel to follow the link in /proc.
            os.link(f"/proc/self/fd/{descriptor}", draft, src_dir_fd=descriptor)
        os.replace(draft, target)
    finally:
        with contextlib.suppress(OSError):
            os.unlink(draft)
        os.close(descriptor)


def new_link(path: bytes, target: bytes) -> None:
    """Put a symbolic link in place of what is at `path`."""
    with draft_folder(os.path.dirname(path)) as draft:  # A link cannot be locked itself.
        os.symlink(target, draft + b"/link")
        os.replace(draft + b"/link", path)


@contextlib.contextmanager
def draft_folder(parent: bytes) -> Iterator[bytes]:
    """An empty folder, which is removed unless the block has renamed it."""

    def make(path: bytes) -> int | None:
        os.mkdir(path)
        with contextlib.suppress(FileNotFoundError):
            return os.open(path, os.O_RDONLY | os.O_DIRECTORY)
        return None

    draft, descriptor = _locked_draft(parent, make)
    try:
        yield draft
    finally:
        _remove_folder(draft)
        os.close(descriptor)


def clear_drafts(folder: bytes) -> None:
    """Remove what writers that were killed have left there."""
    with contextlib.suppress(OSError):
        for name in filter(_DRAFT.fullmatch, os.listdir(folder)):
            with contextlib.suppress(OSError):
                _clear(os.path.join(folder, name))


def _clear(draft: bytes) -> None:
    descriptor = os.open(draft, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            _remove_folder(draft)
        else:
            os.unlink(draft)
    finally:
        os.close(descriptor)


def _remove_folder(path: bytes) -> None:
    import shutil

    shutil.rmtree(path, ignore_errors=True)


def _nameless_file(folder: bytes, mode: int) -> int | None:
    if os.path.isdir("/proc/self/fd"):
        with contextlib.suppress(OSError):  # If the folder is at fault, a draft fails as well.
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, mode)
    return None


def _locked_draft(folder: bytes, make: Callable[[bytes], int | None]) -> tuple[bytes, int]:
    """Another writer may clear a draft before it is locked, and then a new one is made."""
    while True:
        draft = _draft_name(folder)
        descriptor = make(draft)
        if descriptor is not None:
            _lock(descriptor)
            if os.path.lexists(draft):
                return draft, descriptor
            os.close(descriptor)


def _lock(descriptor: int) -> None:
    with contextlib.suppress(OSError):  # Where there are no locks, no draft is cleared either.
        fcntl.flock(descriptor, fcntl.LOCK_EX)


def _draft_name(folder: bytes) -> bytes:
    return os.path.join(folder, b".scicase-" + os.urandom(8).hex().encode())
