"""Between an experiment's paths and this machine's. None has a link on the way."""

import os
from collections.abc import Iterable, Mapping

from scicase.filestate import is_within


class PathMap:
    def __init__(
        self,
        root: bytes = b"",
        places: Mapping[bytes, bytes] = {},
        mounts: Iterable[tuple[bytes, bool]] = (),
    ) -> None:
        """`root` is where / is, `places` what lies elsewhere, and `mounts` which are read-only."""
        self.root = root
        self._places = sorted(places.items(), key=lambda pair: -len(pair[0]))
        self._starts = tuple(places)
        self._hosts = sorted([(b"", root), *places.items()], key=lambda pair: -len(pair[1]))
        self._mounts = {b"/": False, **dict(mounts)}

    def real(self, path: bytes) -> bytes:
        if path.startswith(self._starts):
            for inside, host in self._places:
                if is_within(path, inside):
                    return host + path[len(inside) :]
        return self.root + path

    def seen(self, real: bytes) -> bytes | None:
        """None if the experiment has no name for it."""
        for inside, host in self._hosts:
            if is_within(real, host):
                return inside + real[len(host.rstrip(b"/")) :] or b"/"
        return None

    def is_private(self, path: bytes) -> bool:
        """Whether it lies in a repeat's own tree."""
        return bool(self.root) and self.real(path) == self.root + path

    def mount_of(self, path: bytes) -> bytes:
        while path not in self._mounts:
            path = os.path.dirname(path)
        return path

    def is_read_only(self, path: bytes) -> bool:
        return self._mounts[self.mount_of(path)]
