"""What the administrator has chosen. It needs no Django."""

import re
from typing import NamedTuple

from scicase import UsageError
from scicase.frontend.text import printable

_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}


class Options(NamedTuple):
    data: str
    url: str = ""  # As its users reach it, through a proxy.
    allows_repeats: bool = False
    repeat_seconds: int = 0
    repeat_memory: int = 0
    repeat_disk: int = 0
    copy_minutes: int = 0


def parse_size(text: str) -> int:
    found = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?) ?([kmgt]?)(i?)b?", text.strip().lower())
    if found:
        unit = 1024 ** list(_UNITS).index(found[2]) if found[3] else _UNITS[found[2]]
        if (count := int(float(found[1]) * unit)) < 1 << 62:
            return count
    raise UsageError(f"'{printable(text[:40])}' is no size.", "Write it like 500MB or 1.5GB.")
