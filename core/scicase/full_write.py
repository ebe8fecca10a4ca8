"""A write that goes on until the last byte, which `os.write` alone does not."""

import os
import select


def write_all(descriptor: int, data: bytes) -> None:
    """Write all the bytes, also to a descriptor that does not block."""
    view = memoryview(data)
    while view:
        try:
            view = view[os.write(descriptor, view) :]
        except BlockingIOError:
            select.select([], [descriptor], [])
