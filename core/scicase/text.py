"""Turns names, commands and quantities into text that is safe to show anywhere."""

import os
import shlex
from collections.abc import Iterable, Sequence

_NAMED_ESCAPES = {"\n": "\\n", "\r": "\\r", "\t": "\\t"}


def printable(text: str | bytes) -> str:
    """Spell out control codes and bytes that are not UTF-8."""
    decoded = text.decode("utf-8", "surrogateescape") if isinstance(text, bytes) else text
    if decoded.isprintable():
        return decoded
    return "".join(c if c.isprintable() else _escape(c) for c in decoded)


def _escape(character: str) -> str:
    code = ord(character)
    if 0xDC80 <= code <= 0xDCFF:
        return f"\\x{code - 0xDC00:02x}"
    fallback = f"\\x{code:02x}" if code < 0x80 else f"\\u{code:04x}"
    return _NAMED_ESCAPES.get(character, fallback)


def command_line(argv: Iterable[str | bytes], limit: int | None = None) -> str:
    line = printable(" ".join(shlex.quote(os.fsdecode(word)) for word in argv))
    return line if limit is None or len(line) <= limit else line[: limit - 1] + "…"


def short_path(path: str | bytes, folder: str | bytes) -> str:
    """The path as seen from the run's folder, if it lies inside."""
    return printable(os.fsencode(path).removeprefix(os.fsencode(folder).rstrip(b"/") + b"/"))


def size(count: int) -> str:
    amount = float(count)
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if amount < 999.5 or unit == "TB":
            break
        amount /= 1000
    return f"{amount:.1f} {unit}" if amount < 9.95 and unit != "B" else f"{amount:.0f} {unit}"


def duration(seconds: float) -> str:
    if seconds < 59.95:
        return f"{seconds:.2f} s" if seconds < 1 else f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def counted(count: int, noun: str) -> str:
    plural = noun + ("es" if noun.endswith("s") else "s")
    return f"{count:,} {noun if count == 1 else plural}"


def some(names: Sequence[str], limit: int = 3) -> str:
    """'a, b, c and 4 more'."""
    if len(names) > limit:
        return f"{', '.join(names[:limit])} and {len(names) - limit:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
