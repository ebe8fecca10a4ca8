"""What the user asks of an audit."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from scicase.record import Container, Head, Trace
    from scicase.store.writer import Writer

    Widen = Callable[[Container, Trace, bytes, Writer], tuple[Container, list[str]]]
    """Adds to the container, and gives warnings. The bytes are the store's own folder."""


class AuditOptions(NamedTuple):
    input: bytes | None
    include: Sequence[bytes]
    exclude: Sequence[bytes]
    pack: bool
    attach: bool
    terminal: bool = False
    ask: Callable[[str], str | None] | None = None  # For an interactive shell's next command.
    widen: "Widen | None" = None
    on_start: "Callable[[int, Head], None] | None" = None  # Gets the run's number.
