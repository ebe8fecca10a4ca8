"""How each tool audits and repeats a workload. Peers get no network, since they reach for it."""

import os
import shlex
import sys
from pathlib import Path
from typing import NamedTuple

from tests.support.lab import SCICASE

PEERS = Path(sys.prefix) / "peers/bin"


class Contender(NamedTuple):
    """Its commands run in turn, with $HOME a new folder. All but the first are repeats."""

    commands: dict[str, list[str]]
    store: str  # In $HOME, as is the next.
    result: str = ""  # Where a repeat leaves result.csv, if its exit status proves nothing.
    before: tuple[str, ...] = ()


def offline(script):
    return ["unshare", "-n" if os.geteuid() == 0 else "-rn", "sh", "-ec", script]


def _peer(name):
    return shlex.quote(str(PEERS / name))


def _beside(script):
    return [sys.executable, str(Path(__file__).with_name(script)), "./run.sh"]


CONTENDERS = {
    "plain": Contender({"plain": ["./run.sh"]}, ""),
    "floor": Contender({"stops alone": _beside("floor.py")}, ""),
    "scicase": Contender(
        {
            "exec": [SCICASE, "exec", "./run.sh"],
            "repeat": [SCICASE, "repeat", "e1", "--check"],
            "repeat --fast": [SCICASE, "repeat", "e1", "--check", "--fast"],
            "repeat --backend redirect": [SCICASE, "repeat", "e1", "--check", "--backend=redirect"],
            "unpacking alone": _beside("unpacking.py"),
        },
        ".local/share/scicase",
    ),
    "reprozip": Contender(
        {
            # Without /bin/sh and env in the trace, reprounzip downloads busybox.
            "ReproZip audit": offline(
                f"{_peer('reprozip')} trace -d ~/trace env /bin/sh -c ./run.sh;"
                f"{_peer('reprozip')} pack -d ~/trace ~/run.rpz"
            ),
            "ReproZip repeat": offline(
                f"{_peer('reprounzip')} chroot setup --dont-bind-magic-dirs ~/run.rpz ~/again;"
                f"{_peer('reprounzip')} chroot run ~/again"
            ),
        },
        "run.rpz",
        "again/root",
    ),
    "sciunit": Contender(
        {
            "Sciunit audit": offline(f"{_peer('sciunit')} exec ./run.sh"),
            "Sciunit repeat": offline(f"{_peer('sciunit')} repeat e1"),
        },
        "sciunit",
        "sciunit/bench/cde-package/cde-root",
        tuple(offline(f"{_peer('sciunit')} create bench")),
    ),
}
