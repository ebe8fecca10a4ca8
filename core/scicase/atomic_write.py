"""Writes a file of the user's whole or not at all."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from scicase.errors import UsageError
from scicase.text import printable


def save_file(path: str | os.PathLike[str], blocks: Iterable[bytes]) -> None:
    with replacing(path) as file:
        file.writelines(blocks)


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    target = os.path.realpath(path)
    is_special = os.path.exists(path) and not os.path.isfile(path)  # Such as /dev/stdout.
    draft = os.path.join(os.path.dirname(target), f".scicase-{os.urandom(8).hex()}")
    try:
        with open(path if is_special else draft, "wb") as file:
            yield file
        if not is_special:
            os.replace(draft, target)
    except OSError as error:
        problem = f"Cannot write {printable(os.fspath(path))}: {error.strerror}."
        raise UsageError(
            problem, "Choose a folder that has room and that you may write to."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            os.unlink(draft)
