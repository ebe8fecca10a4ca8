"""The order of a folder's names.

It depends on the file system, and unsorted listings reach many results. An audit notes the order,
and a repeat that would get another one is given the audit's.
"""

import os
import struct
from collections import deque
from collections.abc import Sequence

from scicase.record import Listing
from scicase.trace.linux import disk
from scicase.trace.linux.tasks import LiveProcess, OnExit, Task
from scicase.trace.model.shadow_tree import Folder

_ORDERS_PER_FOLDER = 5  # The first few and the latest, so that a loop cannot grow the record.
_DIRENT64 = struct.Struct("=QqHB")


class ListingOrders:
    """Notes the orders in an audit, or restores the `recorded` ones in a repeat."""

    def __init__(self, recorded: Sequence[Listing] | None) -> None:
        self._repeating = recorded is not None
        self._orders: dict[bytes, list[tuple[bytes, ...]]] = {}
        for path, names in recorded or ():
            self._orders.setdefault(path, []).append(names)
        self._settled: set[Folder] = set()  # Unchanged since their order was noted or found right.
        self._serving: dict[tuple[LiveProcess, int], tuple[Folder, deque[bytes]]] = {}

    def folder_changed(self, folder: Folder) -> None:
        """Have a folder's order checked again at its next listing."""
        self._settled.discard(folder)

    def recorded(self) -> tuple[Listing, ...]:
        """Return every known order, for the record."""
        orders = sorted(self._orders.items())
        return tuple(Listing(path, names) for path, known in orders for names in known)

    def listing(
        self, task: Task, folder: Folder, args: Sequence[int], is_64: bool
    ) -> OnExit | None:
        """Handle a getdents call. If the order must change, return what rewrites its result."""
        descriptor, buffer, room = args[0] & 0xFFFFFFFF, args[1], args[2] & 0xFFFFFFFF
        key = task.process, descriptor
        if folder in self._settled and key not in self._serving:
            return None
        offset, _ = task.descriptor_position(descriptor)
        if offset == 0:
            self._serving.pop(key, None)
            if not self._repeating:
                self._note(folder)
            elif is_64 and (records := self._reordered(folder)):
                self._serving[key] = folder, records
        served, records = self._serving.get(key, (None, deque()))
        if served is not folder:
            return None

        def on_exit(result: int) -> int | None:
            if result < 0:
                return None
            batch = bytearray()
            while records and len(batch) + len(records[0]) <= room:
                batch += records.popleft()
            task.write(buffer, bytes(batch))
            return len(batch)

        return on_exit

    def process_ended(self, process: LiveProcess) -> None:
        """Drop the listings that a process did not read to their end."""
        for key in [key for key in self._serving if key[0] is process]:
            del self._serving[key]

    def _note(self, folder: Folder) -> None:
        self._settled.add(folder)
        names = _names(folder)
        if len(names) > 1 and names not in (known := self._orders.setdefault(folder.path, [])):
            known[_ORDERS_PER_FOLDER - 1 :] = [names]

    def _reordered(self, folder: Folder) -> deque[bytes] | None:
        """Return the dirents in the best-fitting recorded order, or None if the folder has it."""
        names = _names(folder) if folder.path in self._orders else ()
        present = set(names)
        best = max(
            self._orders.get(folder.path, [()]),
            key=lambda order: (len(present.intersection(order)), -len(order)),
        )
        rank = {name: position for position, name in enumerate(best)}
        wanted = tuple(sorted(names, key=lambda name: rank.get(name, len(rank))))
        if wanted == names:
            self._settled.add(folder)
            return None
        everything = enumerate((b".", b"..", *wanted), 1)
        return deque(_dirent(folder.prefix + name, name, position) for position, name in everything)


def _names(folder: Folder) -> tuple[bytes, ...]:
    try:
        return tuple(os.listdir(disk.real(folder.path)))
    except OSError:
        return ()


def _dirent(path: bytes, name: bytes, position: int) -> bytes:
    try:
        status = os.lstat(disk.real(path))
        inode, kind = status.st_ino, status.st_mode >> 12
    except OSError:
        inode, kind = 1, 0  # DT_UNKNOWN. Readers skip a record with inode 0.
    length = (_DIRENT64.size + len(name) + 8) & ~7
    return (_DIRENT64.pack(inode, position, length, kind) + name).ljust(length, b"\0")
