"""The machine that an audit runs on, and the git state of its folder."""

import contextlib
import os
import pwd
import re

from scicase.record import System
from scicase.software.manager import brief, read, systems_own

_PATIENCE_SECONDS = 20


def system_for(cwd: bytes) -> System:
    text = (read(b"/etc/os-release") or read(b"/usr/lib/os-release")).decode(errors="replace")
    release = dict(re.findall(r"""^(\w+)=["']?(.*?)["']?$""", text, re.M))
    cpu = re.search(rb"^(?:model name|Model|Hardware)\s*: (.+)", read(b"/proc/cpuinfo", 4096), re.M)
    kernel, user = os.uname(), str(os.getuid())
    with contextlib.suppress(KeyError):
        user = pwd.getpwuid(os.getuid()).pw_name
    return System(
        brief(release.get("PRETTY_NAME", "")),
        brief(release.get("ID", "")),
        brief(f"{kernel.sysname} {kernel.release}"),
        brief(cpu[1].decode(errors="replace") if cpu else kernel.machine),
        brief(user),
        *_git_state(cwd),
    )


def _git_state(cwd: bytes) -> tuple[str, bool | None]:
    folder = cwd
    while not os.path.lexists(os.path.join(folder, b".git")):
        if folder == b"/":
            return "", None
        folder = os.path.dirname(folder)
    # A repository's settings can name programs for git to run: a monitor, hooks and filters.
    filters = _git(cwd, "config", "--name-only", "--get-regexp", r"^filter\.") or ""
    off = [f"{n}=false" if n.endswith(".required") else f"{n}=" for n in filters.splitlines()]
    settings = [word for setting in ("core.fsmonitor=false", *off) for word in ("-c", setting)]
    status = _git(
        cwd, *settings, "status", "--porcelain=v2", "--branch", "-uno", "--ignore-submodules=dirty"
    )
    commit = re.search(r"^# branch\.oid ([0-9a-f]+)$", status or "", re.M)
    if status is None or commit is None:
        return "", None
    return commit[1], any(not line.startswith("#") for line in status.splitlines())


def _git(cwd: bytes, *words: str) -> str | None:
    """What git prints, or None if it fails. It is kept from writing to the repository."""
    import subprocess

    if not (git := systems_own("git")):
        return None
    try:
        done = subprocess.run(
            [git, "--no-optional-locks", *words],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            cwd=cwd,
            env={"HOME": os.environ.get("HOME", "/"), "PATH": os.defpath, "GIT_NO_LAZY_FETCH": "1"},
            timeout=_PATIENCE_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return None if done.returncode else os.fsdecode(done.stdout)
