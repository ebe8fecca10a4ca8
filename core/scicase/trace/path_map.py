"""Translates between an experiment's paths and this machine's."""

import os
from collections.abc import Iterable, Mapping

from scicase.filestate import is_within


class PathMap:
    """Where each path of the experiment is on this machine. No path has a link on the way.

    `root` is where the experiment's / is, `places` maps what lies outside that, and `mounts` lists
    mount points with whether each is read-only. By default every path maps to itself.
    """

    def __init__(
        self,
        root: bytes = b"",
        places: Mapping[bytes, bytes] = {},
        mounts: Iterable[tuple[bytes, bool]] = (),
    ) -> None:
        self.root = root
        self._places = sorted(places.items(), key=lambda pair: -len(pair[0]))
        self._starts = tuple(places)
        self._hosts = sorted([(b"", root), *places.items()], key=lambda pair: -len(pair[1]))
        self._mounts = {b"/": False, **dict(mounts)}

    def real(self, path: bytes) -> bytes:
        """Return this machine's path for one of the experiment's."""
        if path.startswith(self._starts):
            for inside, host in self._places:
                if is_within(path, inside):
                    return host + path[len(inside) :]
        return self.root + path

    def seen(self, real: bytes) -> bytes | None:
        """Return the experiment's path for one of this machine's, or None if it has none."""
        for inside, host in self._hosts:
            if is_within(real, host):
                return inside + real[len(host.rstrip(b"/")) :] or b"/"
        return None

    def is_private(self, path: bytes) -> bool:
        """Whether a path lies in a repeat's own tree, and not in something mounted into it."""
        return bool(self.root) and self.real(path) == self.root + path

    def mount_of(self, path: bytes) -> bytes:
        """Return the innermost mount point at or above a path."""
        while path not in self._mounts:
            path = os.path.dirname(path)
        return path

    def is_read_only(self, path: bytes) -> bool:
        """Whether a path lies on a read-only mount."""
        return self._mounts[self.mount_of(path)]
