"""What a file's own bytes say: its ELF headers, and whether it is as its package shipped it."""

from typing import IO

from scicase.record import Binary
from scicase.software.manager import brief

_MAGIC = b"\x7fELF"
_ALGORITHMS = ("md5", "sha1", "sha224", "sha256", "sha384", "sha512")
_MOST_TAGS, _LONGEST_COMMENT = 2000, 4096


def is_altered(file: IO[bytes], shipped: str) -> bool | None:
    """None if the package does not say."""
    algorithm, _, digest = shipped.partition(":")
    if algorithm not in _ALGORITHMS:
        return None
    import hashlib

    hasher = hashlib.new(algorithm, usedforsecurity=False)
    file.seek(0)
    while block := file.read(1 << 20):
        hasher.update(block)
    return hasher.hexdigest() != digest


def binary_of(file: IO[bytes]) -> Binary | None:
    """None unless it is a program or a shared library."""
    file.seek(0)
    if file.read(4) != _MAGIC:
        return None
    from elftools.common.exceptions import ELFError

    try:
        return _read(file)
    except (ELFError, ValueError, LookupError, ArithmeticError, AssertionError, StopIteration):
        return Binary()


def _read(file: IO[bytes]) -> Binary | None:
    from itertools import islice

    from elftools.elf.dynamic import DynamicSegment
    from elftools.elf.elffile import ELFFile
    from elftools.elf.segments import NoteSegment

    elf = ELFFile(file)
    if elf["e_type"] not in ("ET_EXEC", "ET_DYN"):
        return None
    found: dict[str, list[str]] = {name: [] for name in ("soname", "needed", "rpath", "runpath")}
    build_id = ""
    for segment in elf.iter_segments():
        if isinstance(segment, DynamicSegment):
            for tag in islice(segment.iter_tags(), _MOST_TAGS):
                for name in (name for name in found if hasattr(tag, name)):
                    found[name].append(getattr(tag, name))
        elif isinstance(segment, NoteSegment):
            notes = (note for note in segment.iter_notes() if note["n_type"] == "NT_GNU_BUILD_ID")
            build_id = next((note["n_desc"] for note in notes), build_id)
    compilers: list[bytes] = []
    if comment := elf.get_section_by_name(".comment"):
        file.seek(comment["sh_offset"])
        compilers = file.read(min(comment["sh_size"], _LONGEST_COMMENT)).split(b"\0")
    return Binary(
        brief("".join(found["soname"][:1])),
        brief(build_id),
        brief(b"; ".join(dict.fromkeys(filter(None, compilers))).decode(errors="replace")),
        tuple(map(brief, found["needed"])),
        ":".join(found["runpath"] or found["rpath"]),
        brief(str(elf["e_machine"])),
    )
