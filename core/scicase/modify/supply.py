"""Files of which a container holds only the digest: a repeat is supplied with them, and checks."""

import os
from collections.abc import Iterable
from typing import NamedTuple

from scicase.error_kinds import WrongSupplyError
from scicase.errors import UsageError
from scicase.file_digest import digest_of_file
from scicase.filestate import Signature, signature
from scicase.modify.edits import unreadable
from scicase.record import Entry, Recorded
from scicase.text import printable, short_path, some


class Supply(NamedTuple):
    source: bytes
    state: Signature  # When it was checked.


def wanted_files(run: Recorded) -> list[Entry]:
    """The files without bytes that the run read. A fast repeat has no trace, so all count."""
    read = {run.trace.versions[n].digest for process in run.trace.processes for n in process.reads}
    held = (e for e in run.container.entries if e.digest and e.is_placeholder)
    return [entry for entry in held if entry.digest in read or not run.trace.processes]


def recognise(source: bytes, wanted: Iterable[Entry]) -> tuple[str, Supply] | None:
    """The digest of a file of this machine, if it is one of those."""
    try:
        status = os.stat(source)
        digests = {entry.digest for entry in wanted if entry.size == status.st_size}
        digest = digest_of_file(source) if digests and os.path.isfile(source) else ""
    except OSError as error:
        raise unreadable(source, error) from None
    return (digest, Supply(source, signature(status))) if digest in digests else None


def check_supplies(run: Recorded, name: str, sources: Iterable[bytes]) -> dict[str, Supply]:
    wanted = [entry for entry in run.container.entries if entry.digest and entry.is_placeholder]
    supplies = {}
    for source in sources:
        if found := recognise(source, wanted):
            supplies[found[0]] = found[1]
            continue
        names = some([short_path(entry.path, run.container.launch.cwd) for entry in wanted])
        if not names:
            raise WrongSupplyError(
                f"{name} holds all of its files.", "To change one, use --give PATH=FILE."
            )
        raise WrongSupplyError(
            f"{printable(source)} is not what {name} used: its bytes differ from those of {names}.",
            "Supply the original. To run with this file instead, use --give PATH=FILE.",
        )
    return supplies


def copy_supply(supply: Supply, target: int) -> None:
    import shutil

    try:
        with open(supply.source, "rb") as source, open(target, "wb", closefd=False) as copy:
            shutil.copyfileobj(source, copy, 1 << 20)
            is_same = signature(os.fstat(source.fileno())) == supply.state
    except FileNotFoundError as error:
        raise unreadable(supply.source, error) from None
    if not is_same:
        raise UsageError(f"{printable(supply.source)} changed after it was checked.", "Try again.")
