"""Where a command's program is, and what the kernel loads along with it."""

import os
import re
import struct
from typing import BinaryIO, NamedTuple

from scicase.record import Launch

_DEFAULT_PATH = b"/bin:/usr/bin"
_HEADER_SIZE = 256  # As much as the kernel reads of a #! line.
_PT_INTERP = 3
_FIRST_LINE = re.compile(rb"#![ \t]*([^ \t\0\n]*)[ \t]*([^\0\n]*)")
MAX_INTERPRETERS = 6


def candidates(launch: Launch) -> list[bytes]:
    """The paths that a shell would try for the command, in order."""
    program = launch.argv[0]
    if b"/" in program:
        return [program]
    search = launch.variable(b"PATH")
    folders = (_DEFAULT_PATH if search is None else search).split(b":")
    return [os.path.join(folder or b".", program) for folder in folders]


class Header(NamedTuple):
    """What the start of a program's file tells the kernel to load with it."""

    is_elf: bool
    interpreter: bytes  # From the #! line, or the ELF loader.
    argument: bytes = b""  # The rest of the #! line.
    entry: int = 0  # Where the ELF file's entry for its loader is.
    is_64: bool = True


def read_header(path: bytes) -> Header:
    """Read a program's #! line or ELF header. The result is empty if it has neither."""
    try:
        with open(path, "rb") as file:
            start = file.read(_HEADER_SIZE)
            if start.startswith(b"\x7fELF"):
                return _elf_header(file, start)
    except (OSError, struct.error, ValueError):
        return Header(False, b"")
    line = _FIRST_LINE.match(start[: _HEADER_SIZE - 1])
    return Header(False, line[1], line[2].rstrip(b" \t")) if line else Header(False, b"")


def _elf_header(file: BinaryIO, start: bytes) -> Header:
    is_64 = start[4:5] == b"\x02"
    table, entry_size, entries = struct.unpack_from("<32xQ14xHH" if is_64 else "<28xI10xHH", start)
    file.seek(table)
    headers = file.read(min(entry_size * entries, 65536))
    for at in range(0, entries * entry_size, entry_size or 1):
        kind, offset, size = struct.unpack_from("<I4xQ16xQ" if is_64 else "<II8xI", headers, at)
        if kind == _PT_INTERP:
            file.seek(offset)
            loader = file.read(min(size, 4096)).partition(b"\0")[0]
            return Header(True, loader, entry=table + at, is_64=is_64)
    return Header(True, b"")


def name_loader(descriptor: int, header: Header, loader: bytes) -> None:
    """Make the open copy of an ELF file name another loader.

    The name is appended to the file. The kernel finds it by its file offset, which is changed,
    while the loader goes by its address in memory and still sees the original.
    """
    end = os.fstat(descriptor).st_size
    os.pwrite(descriptor, loader + b"\0", end)
    word, offset_at, size_at = ("<Q", 8, 32) if header.is_64 else ("<I", 4, 16)
    os.pwrite(descriptor, struct.pack(word, end), header.entry + offset_at)
    os.pwrite(descriptor, struct.pack(word, len(loader) + 1), header.entry + size_at)
