"""The tracer's way to the experiment's files, by the experiment's paths.

In an audit and in a namespace those are the tracer's own. `enter` stands in for chroot where that
is forbidden, and like it holds for the whole process, which serves one job.
"""

import os

from scicase.trace.path_map import PathMap

DELETED = b" (deleted)"

_view: PathMap | None = None
_stand_ins: dict[bytes, bytes] = {}


def enter(view: PathMap) -> None:
    global _view
    _view = view


def stand_in(real: bytes, path: bytes) -> None:
    """That file of this machine is to pass for `path`."""
    _stand_ins[real] = path


def real(path: bytes) -> bytes:
    return path if _view is None else _view.real(path)


def seen(target: bytes) -> bytes | None:
    """What one of /proc's links says, in the experiment's terms. None if it leads elsewhere."""
    if _view is None or target == b"/" or not target.startswith(b"/"):
        return target
    return _stand_ins.get(target.removesuffix(DELETED)) or _view.seen(target)


def without_root(path: bytes) -> bytes:
    """A program may have found this machine's path in /proc/self/maps."""
    if _view is not None and path.startswith(_view.root + b"/"):
        return path[len(_view.root) :]
    return path


def lstat_or_none(path: bytes) -> os.stat_result | None:
    try:
        return os.lstat(path if _view is None else _view.real(path))
    except OSError:
        return None


def access(path: bytes, right: int) -> bool:
    if _view is None:
        return os.access(path, right)
    return not (right & os.W_OK and _view.is_read_only(path)) and os.access(real(path), right)
