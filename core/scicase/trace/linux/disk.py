"""The tracer's way to the experiment's files, by the experiment's paths.

In an audit and in a namespace, those are the tracer's own paths too. The redirect back end cannot
chroot, so it calls `enter`, which likewise holds for the whole process and its one job.
"""

import os

from scicase.trace.path_map import PathMap

DELETED = b" (deleted)"

_path_map: PathMap | None = None
_aliases: dict[bytes, bytes] = {}


def enter(path_map: PathMap) -> None:
    """From now on, translate every path through this map."""
    global _path_map
    _path_map = path_map


def add_alias(real: bytes, path: bytes) -> None:
    """Have `seen` report a file of this machine, such as a patched program, as `path`."""
    _aliases[real] = path


def real(path: bytes) -> bytes:
    """Return the path by which the tracer reaches one of the experiment's."""
    return path if _path_map is None else _path_map.real(path)


def seen(target: bytes) -> bytes | None:
    """Return the target of a link in /proc as the experiment's path, or None if it has none."""
    if _path_map is None or target == b"/" or not target.startswith(b"/"):
        return target
    return _aliases.get(target.removesuffix(DELETED)) or _path_map.seen(target)


def without_root(path: bytes) -> bytes:
    """Strip the private tree's root, which a program may have found in /proc/self/maps."""
    if _path_map is not None and path.startswith(_path_map.root + b"/"):
        return path[len(_path_map.root) :]
    return path


def lstat_or_none(path: bytes) -> os.stat_result | None:
    """Return the status of one of the experiment's paths, or None on any error."""
    try:
        return os.lstat(path if _path_map is None else _path_map.real(path))
    except OSError:
        return None


def access(path: bytes, right: int) -> bool:
    """Whether the experiment has this right, also where a mount is only treated as read-only."""
    if _path_map is None:
        return os.access(path, right)
    return not (right & os.W_OK and _path_map.is_read_only(path)) and os.access(real(path), right)
