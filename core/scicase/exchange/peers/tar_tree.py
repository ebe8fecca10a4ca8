"""A tree of files from a stranger's tar. They go into the store, and never onto the disk by
name."""

import os
import stat
import tarfile
from collections.abc import Iterator
from itertools import count
from typing import IO, Any

from scicase.control import Meter
from scicase.exchange.limits import MalformedError, check_amount, require
from scicase.filestate import KERNEL_FOLDERS, is_within
from scicase.provenance.lookup import follow_links
from scicase.record import Entry
from scicase.store.codec import as_bytes
from scicase.store.writer import Writer
from scicase.text import printable

Member = tuple[tarfile.TarInfo, IO[bytes] | None]

_BLOCK = 1 << 22
_LONGEST_HEADER = 1 << 20
_HEADERS = (
    tarfile.XHDTYPE,
    tarfile.XGLTYPE,
    tarfile.SOLARIS_XHDTYPE,
    tarfile.GNUTYPE_LONGNAME,
    tarfile.GNUTYPE_LONGLINK,
)


class _BoundedInfo(tarfile.TarInfo):
    @classmethod
    def frombuf(cls, *arguments: Any) -> "_BoundedInfo":
        """tarfile reads an extended header whole, whatever size it claims."""
        info = super().frombuf(*arguments)
        require(
            info.size >= 0 and (info.type not in _HEADERS or info.size <= _LONGEST_HEADER),
            "it is damaged",
        )
        return info


def tar_members(file: IO[bytes]) -> Iterator[Member]:
    """A member's bytes can be read until the next is asked for."""
    total = 0
    with tarfile.open(fileobj=file, mode="r|*", tarinfo=_BoundedInfo, encoding="utf-8") as tar:
        for number, info in enumerate(iter(tar.next, None), 1):
            check_amount(total := total + info.size, number)
            require(info.size >= 0, "it is damaged")
            yield info, tar.extractfile(info) if info.isreg() else None
            tar.members.clear()  # type: ignore[attr-defined]


def blocks_of(source: IO[bytes], meter: Meter) -> Iterator[bytes]:
    while block := source.read(_BLOCK):
        meter.add(len(block))
        yield block


class TarTree:
    def __init__(self, top: str, writer: Writer, meter: Meter) -> None:
        """`top` is the folder of the tar that stands for /."""
        self._top = top
        self._writer = writer
        self._meter = meter
        self._inodes = count(1)
        self.entries = {b"/": Entry(b"/", stat.S_IFDIR | 0o755, 0, 0, 0)}

    def add(self, info: tarfile.TarInfo, source: IO[bytes] | None) -> bool:
        """False if it lies outside `top`."""
        path = self._path(info.name)
        if path is None or path == b"/" or any(is_within(path, top) for top in KERNEL_FOLDERS):
            return path is not None
        present, time_ns = self.entries.get(path), int(info.mtime * 1e9)
        require(
            not (present and present.is_folder) or info.isdir(),
            f"{printable(path[:200])} is in it twice",
        )
        require(abs(time_ns) < 1 << 63, "it is damaged")
        entry = Entry(path, stat.S_IMODE(info.mode & 0o7777), 0, time_ns, time_ns)
        if info.isdir() and not (present and present.target):
            entry = entry._replace(mode=stat.S_IFDIR | entry.mode)
        elif info.issym():
            entry = entry._replace(mode=stat.S_IFLNK | 0o777, target=as_bytes(info.linkname))
        elif info.islnk():
            twin = self.entries.get(self._path(info.linkname) or b"")
            if twin is None or twin.is_folder:
                raise MalformedError(
                    f"{printable(path[:200])} is a hard link to something outside it"
                )
            entry = twin._replace(path=path)
        elif source:
            blocks = blocks_of(source, self._meter)
            is_small = info.size <= _BLOCK
            blob = (
                self._writer.put_bytes(b"".join(blocks))[-1]
                if is_small
                else self._writer.put_stream(blocks)
            )
            entry = entry._replace(
                mode=stat.S_IFREG | entry.mode,
                size=blob.size,
                inode=next(self._inodes),
                digest=blob.digest,
                stored=True,
            )
        elif info.isfifo():
            entry = entry._replace(mode=stat.S_IFIFO | entry.mode)
        else:
            return True  # A device.
        self.add_folder(os.path.dirname(path))
        self.entries[path] = entry
        return True

    def add_folder(self, path: bytes, mode: int = 0o755) -> None:
        missing = []
        while path not in self.entries:
            missing.append(path)
            path = os.path.dirname(path)
        require(
            self.entries[path].is_folder,
            f"something in it lies below the file {printable(path[:200])}",
        )
        self.entries.update((p, Entry(p, stat.S_IFDIR | mode, 0, 0, 0)) for p in missing)

    def _path(self, name: str) -> bytes | None:
        """Links on the way are followed within the tree, so none leads out."""
        parts = [part for part in name.split("/") if part not in ("", ".")]
        require(
            ".." not in parts and len(name) < 4096,
            f"the path '{printable(name[:200])}' could lead out of its container",
        )
        top = self._top.split("/")
        if parts[: len(top)] != top:
            return None
        folder, last = os.path.split(as_bytes("/" + "/".join(parts[len(top) :])))
        return os.path.join(follow_links(folder, self.entries), last)
