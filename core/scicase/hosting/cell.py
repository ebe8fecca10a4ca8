"""The process in which a hub has a repeat made. It sees Python and Scicase, read-only, and an empty
store of limited size. So even what broke out of the repeat's sandbox would find no network, no
account's data and no secret of the hub's."""

import os
import signal
import sys

from scicase import libc
from scicase.filestate import is_within
from scicase.subprocesses import python_command
from scicase.trace import namespace
from scicase.trace.protocol import Mount
from scicase.trace.spawn import SetUpError

_USER = 1000  # Not 0, so that the exec takes all capabilities away.
_SYSTEM = ("/usr", "/bin", "/lib", "/lib32", "/lib64", "/etc/ld.so.cache", "/sys")
_ENVIRONMENT = {"SCICASE_HOME": "/home", "HOME": "/home", "LANG": "C.UTF-8", "PATH": "/usr/bin"}


def main(root: str, hidden: str, room: int) -> None:
    """`root` is an empty folder to mount on, and `hidden` the hub's data."""
    libc.prctl(libc.PR_SET_PDEATHSIG, signal.SIGKILL)
    command = python_command("scicase.remote.server")
    with open("/proc/self/oom_score_adj", "w") as score:
        score.write("1000")
    try:
        namespace.enter_room(os.fsencode(root), room, _USER, _software(), os.fsencode(hidden))
    except SetUpError as error:
        sys.exit(f"this machine forbids namespaces ({error.report.detail})")
    os.execve(command[0], command, _ENVIRONMENT)


def _software() -> list[Mount]:
    own = (
        os.path.dirname(os.path.dirname(path))
        for path in (sys.executable, os.path.realpath(sys.executable))
    )
    wanted = {*_SYSTEM, *own, sys.base_prefix, *filter(os.path.isabs, sys.path)} - {"/"}
    paths = sorted(os.fsencode(path) for path in wanted if os.path.exists(path))
    outermost = (p for p in paths if not any(p != top and is_within(p, top) for top in paths))
    return [Mount(path, path, False) for path in outermost]
