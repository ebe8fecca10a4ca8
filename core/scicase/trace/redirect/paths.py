"""Points each path at the private tree, and refuses what a namespace's mounts would refuse."""

import errno
import os
import re
import stat
import struct

from scicase.trace.linux import disk
from scicase.trace.linux.syscalls import Effect, PathArg, Syscall
from scicase.trace.model.reads import Reads
from scicase.trace.model.resolver import PROCESS_LINK, Place
from scicase.trace.model.shadow_tree import File, Folder
from scicase.trace.path_map import PathMap
from scicase.trace.redirect import proxy
from scicase.trace.redirect.detour import Detour

_OF_A_NAME = (Effect.MAKE, Effect.REMOVE, Effect.RENAME, Effect.LINK)
_READ_LINK, _ACCESS = ("readlink", "readlinkat"), ("access", "faccessat", "faccessat2")
_RESOLVE_CONFINED = 0x08 | 0x10  # RESOLVE_BENEATH and RESOLVE_IN_ROOT: the kernel keeps it inside.
_MAY_CHANGE = os.O_ACCMODE | os.O_TRUNC
_NOT_BY_PROXY = _MAY_CHANGE | os.O_CREAT | os.O_PATH
_O_TMPFILE_BIT = os.O_TMPFILE & ~os.O_DIRECTORY
_ENDS_IN_DOTS = re.compile(rb"(^|/)\.\.?/*\Z")


class Paths:
    """Redirects the calls that name files.

    `refusal` is the error for a change to what is read-only.
    """

    def __init__(
        self, reads: Reads, path_map: PathMap, has_mounts: bool, hides_owner: bool, refusal: int
    ) -> None:
        self._reads = reads
        self._path_map = path_map
        self._has_mounts = has_mounts
        self._hides_owner = hides_owner
        self._refusal = refusal

    def look(self, detour: Detour, call: Syscall) -> None:
        """Redirect a call that only examines a file, making it in the task's place if possible."""
        if detour.task.is_fstat(call, detour.args):
            return
        name = call.path_args[0]
        given, place = self.locate(detour, name)
        if place is None:
            return
        after = detour.args[(name.path or 0) + 1 :]
        if call.name in _READ_LINK:
            self._read_link(detour, self._spelled(given, place), place, *after[:2])
        elif call.name in _ACCESS and after[0] & os.W_OK and self._is_guarded(place):
            detour.fail(self._refusal)
        elif place.looped or not proxy.can_look(detour, call):
            self._point_at_what_exists(detour, name, given, place)
        elif self.rewritten(given, place) or (given and self._hides_owner):
            proxy.look(detour, call, self._spelled(given, place))

    def open(self, detour: Detour, call: Syscall) -> None:
        """Redirect an open, or refuse it if it would write to what is read-only."""
        name, flags = call.path_args[0], detour.args[call.detail or 0]
        if call.effect is Effect.CREAT:
            flags = os.O_CREAT | os.O_WRONLY | os.O_TRUNC
        elif call.effect is Effect.OPEN_HOW:
            flags, _, resolve = struct.unpack("QQQ", detour.task.read(flags, 24).ljust(24, b"\0"))
            if resolve & _RESOLVE_CONFINED:
                return
        exclusive = flags & os.O_CREAT and flags & os.O_EXCL
        given, place = self.locate(detour, name, bool(flags & os.O_NOFOLLOW or exclusive))
        if place is None:
            return
        writes = flags & _MAY_CHANGE and not (exclusive or flags & os.O_PATH)
        if writes and self._is_guarded(place):
            is_folder = isinstance(place.node, Folder) and not flags & _O_TMPFILE_BIT
            detour.fail(errno.EISDIR if is_folder else self._refusal)
        elif (
            detour.via_unotify and type(place.node) in (File, Folder) and not flags & _NOT_BY_PROXY
        ):
            if real := self.rewritten(given, place):
                proxy.open_to_read(detour, real, flags)
        elif not flags & os.O_CREAT:
            self._point_at_what_exists(detour, name, given, place)
        elif self._cannot_be_made(place):
            detour.fail(self._refusal)
        else:
            self.point(detour, name, given, place)

    def change(self, detour: Detour, call: Syscall) -> None:
        """Redirect a call that changes names or attributes, or refuse it as a mount would."""
        places = []
        for name in call.path_args:
            given, place = self.locate(detour, name)
            ends_in_slash = given.endswith(b"/") and given.strip(b"/")
            if call.effect in _OF_A_NAME and not name.follow and ends_in_slash:
                # "link/" is not followed here, or rmdir would take the folder behind it.
                place = self._reads.locate_path(detour.task, name, detour.args, given.rstrip(b"/"))
            if place:
                places.append(place)
                self.point(detour, name, given, place)
        if len(places) == len(call.path_args) and (code := self._objection(call.effect, places)):
            detour.fail(code)

    def current_folder(self, detour: Detour, call: Syscall) -> None:
        """Answer getcwd with the experiment's path."""
        link = b"/proc/%d/cwd" % detour.task.tid
        if os.stat(link).st_nlink and (folder := disk.seen(os.readlink(link))):
            if len(folder) >= detour.args[1]:
                detour.fail(errno.ERANGE)
            else:
                detour.give(detour.args[0], folder + b"\0", len(folder) + 1)

    def locate(
        self, detour: Detour, name: PathArg, flip: bool = False
    ) -> tuple[bytes, Place | None]:
        """Return a path argument as it was given, and where it leads.

        The path is empty where a descriptor names the file.
        """
        pointer = 0 if name.path is None else detour.args[name.path]
        given = detour.task.read_string(pointer) if pointer else b""
        if given:
            return given, self._reads.locate_path(detour.task, name, detour.args, given, flip)
        return b"", self._reads.locate(detour.task, name, detour.args, flip)

    def rewritten(self, given: bytes, place: Place) -> bytes | None:
        """Return the real path to use in place of the given one, or None if that will do.

        A plain relative path does, since working directories are real folders of the private tree.
        """
        is_plain = not (place.passed or place.opaque or self._has_mounts or b".." in given)
        crosses = isinstance(place.node, Folder) and place.node.opaque
        if not given or (is_plain and not crosses and not given.startswith(b"/")):
            return None
        real = self._spelled(given, place)
        return None if real == given else real

    def point(self, detour: Detour, name: PathArg, given: bytes, place: Place) -> None:
        """Replace a path argument by the real path, if it needs that."""
        if place.looped:
            detour.fail(errno.ELOOP)
        elif name.path is not None and (real := self.rewritten(given, place)):
            detour.changed[name.path] = detour.put(real)

    def _point_at_what_exists(
        self, detour: Detour, name: PathArg, given: bytes, place: Place
    ) -> None:
        """Like `point`, but fail at once for what is absent.

        Most look-ups do, and so need no second stop.
        """
        if (
            place.node is None
            and not (place.opaque or place.looped)
            and self.rewritten(given, place)
        ):
            try:
                os.lstat(self._spelled(given, place))
            except OSError as error:
                detour.fail(error.errno or errno.ENOENT)
                return
        self.point(detour, name, given, place)

    def _spelled(self, given: bytes, place: Place) -> bytes:
        """Return the real path, with an ending that makes the kernel fail just as it would have."""
        real = self._path_map.real(place.path)
        if place.node is None and place.folder is None and not place.opaque:
            return real + b"/-"  # The walk broke off there.
        if _ENDS_IN_DOTS.search(given):
            return real + b"/."
        return real + b"/" if given.endswith(b"/") else real

    def _read_link(self, detour: Detour, real: bytes, place: Place, buffer: int, size: int) -> None:
        size &= 0xFFFFFFFF
        if (
            place.opaque
            and not PROCESS_LINK.fullmatch(place.path)
            and place.path.startswith(b"/proc/")
        ):
            return  # /proc/self says something else to each process.
        if place.looped or not 0 < size < 1 << 31:
            detour.fail(errno.ELOOP if place.looped else errno.EINVAL)
            return
        try:
            target = os.readlink(real)
        except OSError as error:
            detour.fail(error.errno or errno.EINVAL)
            return
        if PROCESS_LINK.fullmatch(place.path):
            target = disk.seen(target) or target
        detour.give(buffer, target[:size], min(len(target), size))

    def _objection(self, effect: Effect, places: list[Place]) -> int:
        """Return the error that a namespace's mounts would give this change, or 0 for none."""
        first, last, path_map = places[0], places[-1], self._path_map
        if len(places) == 2 and not first.opaque and first.node and (last.folder or last.opaque):
            # A rename goes by the two folders, and a link by the file itself.
            source = first.path if effect is Effect.LINK else os.path.dirname(first.path)
            if path_map.mount_of(source) != path_map.mount_of(os.path.dirname(last.path)):
                return errno.EXDEV
        if effect in (Effect.MAKE, Effect.LINK):
            return self._refusal if self._cannot_be_made(last) else 0
        if not (first.node or (first.opaque and disk.lstat_or_none(first.path))):
            return 0
        if effect not in _OF_A_NAME:
            return self._refusal if path_map.is_read_only(first.path) else 0
        if any(path_map.is_read_only(os.path.dirname(place.path)) for place in places):
            return self._refusal
        is_mount_point = any(path_map.mount_of(place.path) == place.path for place in places)
        return errno.EBUSY if is_mount_point else 0

    def _cannot_be_made(self, place: Place) -> bool:
        if place.opaque:
            is_free = disk.lstat_or_none(place.path) is None
        else:
            is_free = place.folder is not None and place.node is None
        return is_free and self._path_map.is_read_only(place.path)

    def _is_guarded(self, place: Place) -> bool:
        """Whether a read-only mount would refuse a write. It allows devices, pipes and sockets."""
        status = disk.lstat_or_none(place.path) if self._path_map.is_read_only(place.path) else None
        return status is not None and stat.S_IFMT(status.st_mode) in (stat.S_IFREG, stat.S_IFDIR)
