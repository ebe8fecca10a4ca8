"""Where a command's program is, and what the kernel loads along with it."""

import os
import struct
from typing import BinaryIO, NamedTuple

from scicase.record import Launch

_DEFAULT_PATH = b"/bin:/usr/bin"
_HEADER_SIZE = 256  # As much as the kernel reads of a #! line.
_PT_INTERP = 3


def candidates(launch: Launch) -> list[bytes]:
    """The paths that a shell would try for the command, in order."""
    program = launch.argv[0]
    if b"/" in program:
        return [program]
    search = launch.variable(b"PATH")
    folders = (_DEFAULT_PATH if search is None else search).split(b":")
    return [os.path.join(folder or b".", program) for folder in folders]


class Header(NamedTuple):
    is_elf: bool
    interpreter: bytes  # From the #! line, or the ELF loader.


def read_header(path: bytes) -> Header:
    try:
        with open(path, "rb") as file:
            start = file.read(_HEADER_SIZE)
            if start.startswith(b"\x7fELF"):
                return Header(True, _elf_loader(file, start))
    except (OSError, struct.error, ValueError):
        return Header(False, b"")
    line = start[2:].partition(b"\n")[0].replace(b"\t", b" ") if start.startswith(b"#!") else b""
    return Header(False, line.strip(b" ").partition(b" ")[0].partition(b"\0")[0])


def _elf_loader(file: BinaryIO, start: bytes) -> bytes:
    is_64 = start[4:5] == b"\x02"
    table, entry_size, entries = struct.unpack_from("<32xQ14xHH" if is_64 else "<28xI10xHH", start)
    file.seek(table)
    headers = file.read(min(entry_size * entries, 65536))
    for index in range(entries):
        layout = "<I4xQ16xQ" if is_64 else "<II8xI"
        kind, offset, size = struct.unpack_from(layout, headers, index * entry_size)
        if kind == _PT_INTERP:
            file.seek(offset)
            return file.read(min(size, 4096)).partition(b"\0")[0]
    return b""
