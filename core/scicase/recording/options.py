"""What the user asks of an audit."""

from collections.abc import Callable, Sequence
from typing import NamedTuple


class AuditOptions(NamedTuple):
    input: bytes | None
    include: Sequence[bytes]
    exclude: Sequence[bytes]
    pack: bool
    attach: bool
    terminal: bool = False
    ask: Callable[[str], str | None] | None = None  # For an interactive shell's next command.
