"""Opens a file of any kind that Scicase reads. Nothing in it is run, or written out by its name."""

import os
import sqlite3
import tarfile
import zipfile
import zlib
from lzma import LZMAError
from typing import BinaryIO

from scicase.control import Meter
from scicase.errors import UsageError
from scicase.exchange import archive
from scicase.exchange.importer.commit import admit
from scicase.exchange.limits import MalformedError
from scicase.exchange.manifest import Manifest
from scicase.store.catalogue import UnitRow
from scicase.store.store import Store
from scicase.store.writer import Writer
from scicase.text import printable

_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    LZMAError,
    sqlite3.Error,
    EOFError,
    ValueError,
    NotImplementedError,
    OverflowError,
)
_UNKNOWN = "it is no .sciunit file, no bundle of ReproZip's and no zip of Sciunit's"
_LOOKALIKES = {
    (b"<!doctype", b"<html"): "it is a web page, and not the file itself",
    (b"version https://git-lfs",): "it is only a pointer of Git LFS, and not the file itself",
}


def open_file(store: Store, file: BinaryIO, name: str, meter: Meter) -> UnitRow:
    """`name` is the file's, for messages and for a sciunit that comes without one."""
    with store.writer() as writer:
        try:
            manifest = _read(file, os.path.basename(name), writer, store.layout.writers, meter)
        except (MalformedError, OSError, *_DAMAGE) as error:
            if isinstance(error, OSError) and error.errno not in (
                None,
                22,
            ):  # Else from a bad offset or stream.
                raise UsageError(
                    f"Cannot read {printable(name)}: {error.strerror}.", "Check its disk."
                ) from None
            fault = (
                str(error) if isinstance(error, MalformedError) else "it is damaged or cut short"
            )
            raise UsageError(
                f"{printable(name)} cannot be opened: {fault}.",
                "Fetch it again, or ask its author for another. The store is as it was.",
            ) from None
        return admit(store, writer, manifest, is_foreign=True)[0]


def _read(file: BinaryIO, name: str, writer: Writer, room: str, meter: Meter) -> Manifest:
    length = file.seek(0, os.SEEK_END)
    file.seek(0)
    start = file.read(512)
    file.seek(0)
    if start.startswith(archive.START):
        return archive.read_archive(file, length, writer, meter)
    if not start or archive.START.startswith(start):
        raise MalformedError("it is cut short" if start else "it is empty")
    from scicase.exchange.peers import reprozip, sciunit_zip
    from scicase.exchange.peers.tar_tree import tar_members

    meter.start("reading", 0)
    if start.startswith(b"PK"):
        with zipfile.ZipFile(file) as zipped:
            if any(member.flag_bits & 1 for member in zipped.infolist()):
                raise MalformedError("it is encrypted")
            if reprozip.VERSION in zipped.namelist():
                return reprozip.read_bundle(
                    reprozip.members_of_zip(zipped), name, writer, room, meter
                )
            if folder := sciunit_zip.project_in(zipped):
                return sciunit_zip.read_project(zipped, folder, writer, room, meter)
    elif start.startswith(b"\x1f\x8b") or start[257:262] == b"ustar":
        return reprozip.read_bundle(tar_members(file), name, writer, room, meter)
    lookalike = (
        fault for starts, fault in _LOOKALIKES.items() if start.lstrip().lower().startswith(starts)
    )
    raise MalformedError(next(lookalike, _UNKNOWN))
