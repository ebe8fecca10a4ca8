"""The bytes of an input, as the editor and the preview take them. No Qt here."""

import os
from collections.abc import Iterable, Iterator

from scicase import Preview, UsageError
from scicase.frontend.previews import preview
from scicase.frontend.text import printable, size

_LARGEST_SCRIPT, _BLOCK = 2_000_000, 1 << 16


def editable(blocks: Iterable[bytes]) -> bytes:
    data = b""
    for block in blocks:
        if len(data := data + block) > _LARGEST_SCRIPT:
            problem = f"Files of more than {size(_LARGEST_SCRIPT)} cannot be edited here."
            raise UsageError(problem, "Save it, edit it elsewhere, and choose Replace.")
    return data


def blocks_of(replacement: str | bytes | os.PathLike[str]) -> Iterator[bytes]:
    """A replacement is edited bytes, or a file of this machine."""
    if isinstance(replacement, bytes):
        yield replacement
        return
    try:
        with open(os.open(replacement, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
            while block := file.read(_BLOCK):
                yield block
    except OSError as error:
        problem = f"Cannot read {printable(os.fspath(replacement))}: {error.strerror}."
        raise UsageError(problem, "Choose another file with Replace.") from None


def preview_of(path: str, replacement: str | bytes | os.PathLike[str]) -> Preview:
    try:
        length = (
            len(replacement) if isinstance(replacement, bytes) else os.path.getsize(replacement)
        )
        shown = preview(os.fsencode(path), length, blocks_of(replacement))
    except (OSError, UsageError):
        return Preview("none", "The file in its place cannot be read.")
    return shown._replace(note=f"As you have changed it. {shown.note}".strip())
