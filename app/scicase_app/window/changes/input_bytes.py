"""The bytes of an input, as the editor and the preview take them. No Qt here."""

import os
from collections.abc import Iterable, Iterator

from scicase import UsageError
from scicase.content.dispatch import preview
from scicase.content.model import Preview
from scicase.text import printable, size

_LARGEST_SCRIPT, _BLOCK = 2_000_000, 1 << 16


def editable(blocks: Iterable[bytes]) -> bytes:
    data = b""
    for block in blocks:
        if len(data := data + block) > _LARGEST_SCRIPT:
            problem = f"Files of more than {size(_LARGEST_SCRIPT)} cannot be edited here."
            raise UsageError(problem, "Save it, edit it elsewhere, and choose Replace.")
    return data


def blocks_of(gift: str | bytes) -> Iterator[bytes]:
    """A gift is edited bytes, or a file of this machine."""
    if isinstance(gift, bytes):
        yield gift
        return
    try:
        with open(os.open(gift, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
            while block := file.read(_BLOCK):
                yield block
    except OSError as error:
        problem = f"Cannot read {printable(gift)}: {error.strerror}."
        raise UsageError(problem, "Choose another file with Replace.") from None


def preview_of(path: str, gift: str | bytes) -> Preview:
    try:
        length = len(gift) if isinstance(gift, bytes) else os.path.getsize(gift)
        shown = preview(os.fsencode(path), length, blocks_of(gift))
    except (OSError, UsageError):
        return Preview("none", "The file in its place cannot be read.")
    return shown._replace(note=f"As you have changed it. {shown.note}".strip())
