"""What the user asks of an audit."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from scicase.arguments import Text


class AuditOptions(NamedTuple):
    """Each has the name that it has in `Sciunit.audit` or `audit_shell`, which describe them."""

    cwd: Text | None = None
    env: Mapping[str, str] | None = None
    input: bytes | None = None
    include: Sequence[bytes] = ()
    exclude: Sequence[bytes] = ()
    pack: bool = True
    include_packages: bool = False
    report: str | None = None
    attach: bool = False
    terminal: bool = False
    ask: Callable[[str], str | None] | None = None
