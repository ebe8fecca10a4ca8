"""Prefixes for a command, which make this machine a stricter one for it."""

import subprocess
from pathlib import Path

NO_NAMESPACES = [
    *("unshare", "-Ur", "sh", "-ec"),
    'echo 0 > /proc/sys/user/max_user_namespaces; exec "$@"',
    "sh",
]


def forbidding(lab, call):
    program = lab.top / "forbid"
    subprocess.run(["gcc", "-o", program, Path(__file__).with_name("forbid.c")], check=True)
    return [str(program), call]
