"""The tracer's way to the experiment's files, by the experiment's paths.

In an audit and in a namespace those are the tracer's own. `enter` stands in for chroot where that
is forbidden, and like it holds for the whole process, which serves one job.
"""

import os

from scicase.trace.path_map import PathMap

DELETED = b" (deleted)"

_path_map: PathMap | None = None
_aliases: dict[bytes, bytes] = {}


def enter(path_map: PathMap) -> None:
    global _path_map
    _path_map = path_map


def add_alias(real: bytes, path: bytes) -> None:
    """That file of this machine is to pass for `path`."""
    _aliases[real] = path


def real(path: bytes) -> bytes:
    return path if _path_map is None else _path_map.real(path)


def seen(target: bytes) -> bytes | None:
    """What one of /proc's links says, in the experiment's terms. None if it leads elsewhere."""
    if _path_map is None or target == b"/" or not target.startswith(b"/"):
        return target
    return _aliases.get(target.removesuffix(DELETED)) or _path_map.seen(target)


def without_root(path: bytes) -> bytes:
    """A program may have found this machine's path in /proc/self/maps."""
    if _path_map is not None and path.startswith(_path_map.root + b"/"):
        return path[len(_path_map.root) :]
    return path


def lstat_or_none(path: bytes) -> os.stat_result | None:
    try:
        return os.lstat(path if _path_map is None else _path_map.real(path))
    except OSError:
        return None


def access(path: bytes, right: int) -> bool:
    if _path_map is None:
        return os.access(path, right)
    return not (right & os.W_OK and _path_map.is_read_only(path)) and os.access(real(path), right)
