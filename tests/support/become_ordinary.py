"""Run by root: executes its arguments as a user without any privilege, or as `--uid=N`.

Python or the checkout may lie in a folder that only root can enter. Those are brought into reach
inside a mount namespace of this process's own.
"""

import os
import sys
from pathlib import Path

from scicase import libc

UID = 4321
_NEW_MOUNT_NAMESPACE, _BIND, _RECURSIVE, _PRIVATE = 0x20000, 0x1000, 0x4000, 0x40000


def bring_into_reach(paths):
    closed = {p: [up for up in p.parents if not up.stat().st_mode & 0o001] for p in paths}
    hidden = sorted(path for path in paths if closed[path])
    if not hidden:
        return
    libc.unshare(_NEW_MOUNT_NAMESPACE)
    libc.mount(None, b"/", None, _RECURSIVE | _PRIVATE)
    handles = {path: os.open(path, os.O_PATH) for path in hidden}
    for top in {closed[path][-1] for path in hidden}:
        libc.mount(b"tmpfs", bytes(top), b"tmpfs", 0, b"mode=755")
    for path, handle in handles.items():
        path.mkdir(parents=True, exist_ok=True)
        libc.mount(b"/proc/self/fd/%d" % handle, bytes(path), None, _BIND)


if __name__ == "__main__":
    command, uid = sys.argv[1:], UID
    if command[0].startswith("--uid="):
        uid = int(command.pop(0).removeprefix("--uid="))
    checkout = Path(__file__).parents[2]
    bring_into_reach({Path(path).resolve() for path in (sys.base_prefix, sys.prefix, checkout)})
    os.setgroups([])
    os.setgid(uid)
    os.setuid(uid)
    os.execvp("env", ["env", "--default-signal=PIPE,XFSZ", *command])
